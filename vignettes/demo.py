"""What `make demo` runs: Auto on a real trial, then SR on a synthetic one."""

import pysr

print("1. A real trial: chemotherapy for colon cancer (Moertel and others, 1990)\n")
colon = pysr.datasets.load_colon()
formula = "time ~ age + sex + obstruct + extent + differ + np.log1p(nodes)"
model: pysr.Model = pysr.Auto.from_formula(formula, colon, "rx", event="status", horizon=1825, missing="keep")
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
