# What scripts/benchmarks/scorecard.py asks of gym-wrist, as float and as int8: at least these shares, and at most
# these for `named_wrong` and `false_per_h`. Loosen one only in a commit of its own that says what was gained for it.
ulift: {found: 0.985, within1: 0.962, exact: 0.91, named_right: 0.923, among_three: 0.985, named_wrong: 0.055, false_per_h: 0.709}
crossfit: {found: 0.983, within1: 0.959, exact: 0.799, named_right: 0.983, among_three: 0.983, named_wrong: 0.017}
workoutcounter: {found: 0.963, within1: 0.963, exact: 0.834, named_right: 0.797, among_three: 0.963, named_wrong: 0.203}
overhand: {found: 0.963, within1: 0.913, exact: 0.797, named_right: 0.653, among_three: 0.954, named_wrong: 0.037}
overhand_rope: {found: 0.725}
cara: {found: 0.97, within1: 0.199, exact: 0.17, named_right: 0.628, among_three: 0.97, named_wrong: 0.134}
cara_rope: {found: 0.843}
rpe: {found: 0.968, named_right: 0.968, among_three: 0.968, named_wrong: 0.032}
muvr: {found: 0.991, within1: 0.865, exact: 0.487, named_right: 0.946, among_three: 0.989, named_wrong: 0.024}
ml4b: {found: 0.971, named_right: 0.969, among_three: 0.969, named_wrong: 0.029}
gearlive: {found: 0.873, named_right: 0.709, among_three: 0.853, named_wrong: 0.031}
weihai: {found: 0.916, within1: 0.876, exact: 0.71}
exermote: {found: 0.955, within1: 0.941, exact: 0.836, false_per_h: 0.88}
uci_pt: {found: 0.832, within1: 0.85, exact: 0.753, named_wrong: 0.212}
spar: {found: 0.818, within1: 0.803, exact: 0.632, named_wrong: 0.331}
spar_nearest: {named_right: 0.311, among_three: 0.876}
supersets: {right: 0.934}
holds: {right: 0.965}
triples: {right: 0.92}
wisdm: {false_per_h: 0.604}
clemson: {false_per_h: 0.833}
dsads: {false_per_h: 0.453}
hapt: {false_per_h: 0.978}
swimming: {false_per_h: 3.573}
cara_everyday: {false_per_h: 27.505}
