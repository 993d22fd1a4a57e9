"""The whole record against the sun: what the engine tallies in its pass, turned into findings."""

from perezfast.jobs.audit.auditor import ATTRIBUTE, Audit
from perezfast.jobs.audit.listening import audits_of, listening

__all__ = ["ATTRIBUTE", "Audit", "audits_of", "listening"]
