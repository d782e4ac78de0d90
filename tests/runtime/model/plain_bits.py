"""The memory that a value takes, by walking its domain: what the compiled count is held against."""

from cholla import Integer, Map, Maybe, Rational, Record, Set, Tuple
from cholla.runtime.model.domains import Scalar


def plain_bits(domain, value, scope):
    def bits(domain, value):
        return plain_bits(domain, value, scope)

    match domain:
        case Maybe(inner=Scalar(is_finite=True)):
            return len(domain.inner.values(scope)).bit_length()
        case Maybe():
            return 1 if value is None else 1 + bits(domain.inner, value)
        case Tuple():
            return sum(map(bits, domain.parts, value))
        case Set():
            return sum(1 + bits(domain.members, item) for item in value)
        case Map():
            return sum(bits(domain.keys, k) + bits(domain.entries, v) for k, v in value.items())
        case Record():
            return sum(bits(f.domain, getattr(value, f.name)) for f in domain.fields.values())
    values = domain.values(scope)
    least = max(len(values) - 1, 0).bit_length()
    if isinstance(domain, Rational):
        return max(least, value.numerator.bit_length() + (value.denominator - 1).bit_length())
    if isinstance(domain, Integer) and domain.unbounded:
        return max(least, (value - values.start).bit_length())
    return least
