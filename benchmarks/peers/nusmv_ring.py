"""Run by Python 3.6 with PyNuSMV: check the one property of a model, in a given order of bits."""

import sys

from pynusmv import glob, init, mc

init.init_nusmv()
glob.load(sys.argv[1])
glob.compute_model(variables_ordering=sys.argv[2] if sys.argv[2:] else None)
properties = glob.prop_database()
print(mc.check_ctl_spec(properties.master.bddFsm, properties[0].expr))
