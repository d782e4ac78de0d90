"""The layered engine: it proves a silent protocol without exploring any configuration.

The argument is Kim and Sudo's lemma "Layered evaluation". Split each process's registers into
*variables*, and call one *final* once it never changes again. If the formula of a variable reads
only variables that are final after round t, then it is final itself after round t + 1, whatever the
start and the daemon. Once every variable is final, the protocol has one silent configuration, and
the specification is asked about that one.

To learn what a formula reads, the engine runs the user's rule on *stand-ins*: objects that pass for
registers, and that signal when something is read which is not yet final. One such run of one
formula is an *attempt*. A proof has four parts, in this order:

    vetting       May this rule be given stand-ins? If not, it gets real values, one by one.
    derivation    Round by round, which variables become final, and with which values?
    audit         Does the rule, run on real views, agree with the derivation?
    safety        Can the rule raise, or leave its domains, on any legal values at all?

`lazy` and `rewriting` evaluate a rule that is marked with `@formulas` one formula at a time.
`composing` does so for parts and `first_of`.
`standins` and `ranges` are the stand-ins, and `variables` maps registers to variables. `memory` and
`substitutes` keep one attempt from affecting the next. `reading` and `known` serve the vetting.
docs/layered.md is the user's guide.
"""
