"""Databento: the DBN encoding, instrument ids, and what its schemas mean as feeds."""
