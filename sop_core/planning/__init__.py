"""From days of demand to daily optima, proposals and the evidence for them."""
