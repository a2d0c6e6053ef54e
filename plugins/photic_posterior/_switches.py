"""Everything that can be switched off for study, by name, with what it does."""

from .map._rules import RULES
from .map._spatial import STEPS
from .map._uncertainty import FINAL_TERMS, OWN_TERMS, SHARED_TERMS

SWITCHES = (
    {rule.name: rule.description for rule in RULES}
    | STEPS
    | {term.name: term.description for term in (*OWN_TERMS, *SHARED_TERMS)}
    | {term.name: term.description for term in FINAL_TERMS}
)
