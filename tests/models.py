import pysr

MODELS = {
    "sr-linear": (pysr.SR, {}),
    "sr-gaussian": (pysr.SR, {"kernel": "gaussian"}),
}
