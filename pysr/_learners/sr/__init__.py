"""The paper's SR. Read learner.py (which steps), labels.py (what each learns), then rule.py (how they choose)."""
