import pytest

import cholla
from cholla.scenarios.scenario_file import shipped_scenarios

HEAD = 'format = 1\ngraph = [["a", "b"], ["b", "c"]]\n'


@pytest.mark.parametrize("name", shipped_scenarios())
def test_shipped_scenarios_end_as_described(name):
    result = cholla.run(name)
    assert result.verdict == ("violated" if name == "printed-witness" else "stabilized")
    assert all(fault.landed for fault in result.faults)
    assert result.scenario.description


def test_a_graph_file_is_relative_to_its_scenario(tmp_path):
    (tmp_path / "net.txt").write_text("a b\nb c\n")
    (tmp_path / "s.toml").write_text('format = 1\ngraph = "net.txt"\nseed = 3\n')
    result = cholla.run(tmp_path / "s.toml")
    assert (result.output, result.seed) == ({"a", "c"}, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + 'deamon = "free"', "unknown key 'deamon'; did you mean 'daemon'"),
        (HEAD + 'daemon = "centrl"', "did you mean 'central'"),
        (HEAD + "seed = 1.5", "seed must be a whole number"),
        (HEAD + "seed = \n", "line 3"),
        (HEAD + '[[fault]]\nkind = "reset"\ncuont = 1', "fault 1: unknown key 'cuont'.*'count'"),
        (HEAD + '[[fault]]\nkind = "reset"\nseed = 1', "seed belongs above the first"),
        (HEAD + '[fault]\nkind = "reset"', "two brackets"),
        ('graph = "cactus:n=5"', "format is missing"),
        ('format = 9\ngraph = "cactus:n=5"\nnovel = 1', "format 9 is unknown"),
        ("format = 1", "graph is missing"),
        ("format = 1\ngraph = [[1, 2, 3]]", "an edge is a pair"),
    ],
)
def test_bad_scenarios_name_the_file_and_the_cause(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(cholla.InputError, match=rf"bad\.toml: .*{message}"):
        cholla.load_scenario(path)


def test_a_quoted_format_gets_advice(tmp_path):
    (tmp_path / "s.toml").write_text('format = "1"\ngraph = "path:n=2"\n')
    with pytest.raises(cholla.InputError, match="drop the quotes"):
        cholla.load_scenario(tmp_path / "s.toml")
