"""Chance constraints and risk measures, written in the modelling language so that any level can use them."""

from mpec.uncertainty._chance import SCHEMES, ChanceConstraint, chance_constraint
from mpec.uncertainty._gaussian import conditional_value_at_risk, value_at_risk

__all__ = ["SCHEMES", "ChanceConstraint", "chance_constraint", "conditional_value_at_risk", "value_at_risk"]
