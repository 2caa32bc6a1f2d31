"""Stored proposals, by the digest of everything that decides them."""

from collections.abc import Mapping

import polars as pl

from sop_core.planning.results import Proposal
from sop_core.warehouse.database import Connection, append


class ProposalCache:
    def __init__(self, connection: Connection, *, trusted: bool = True) -> None:
        self._connection = connection
        if not trusted:
            connection.execute("delete from proposal_cache")
        self._stored: dict[str, str] = dict(connection.execute("from proposal_cache").fetchall())
        self._used: dict[str, Proposal] = {}

    def get(self, fingerprint: str) -> Proposal | None:
        if fingerprint not in self._used and fingerprint in self._stored:
            self._used[fingerprint] = Proposal.model_validate_json(self._stored[fingerprint])
        return self._used.get(fingerprint)

    def put(self, proposals: Mapping[str, Proposal]) -> None:
        self._used |= proposals
        texts = [proposal.model_dump_json() for proposal in proposals.values()]
        append(self._connection, "proposal_cache", pl.DataFrame({"fingerprint": list(proposals), "proposal": texts}))

    def drop_unused(self) -> None:
        if unused := list(self._stored.keys() - self._used.keys()):
            self._connection.execute("delete from proposal_cache where fingerprint in (select unnest(?))", [unused])
