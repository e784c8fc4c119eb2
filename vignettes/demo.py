"""What `make demo` runs: SR on a real trial, then on a synthetic one."""

import pysr

print("1. A real trial: cash incentives for collecting HIV test results (Thornton, 2008)\n")
incentives = pysr.datasets.load_incentives()
model = pysr.SR.from_formula("got ~ age + distvct + C(hiv2004)", incentives, "incentive", groups="villnum")
print(model.fit(random_state=0).summary())

print("\n\n2. A synthetic trial: weeks between blood donations\n")
donors = pysr.datasets.load_donors()
model = pysr.SR.from_formula(
    "units ~ age + bmi + np.log(ferritin) + mcv",
    donors,
    treatment="interval",
    order=[16, 14, 12],
    risk="deferrals",
    tradeoff=2,
)
print(model.fit(random_state=0).summary())
