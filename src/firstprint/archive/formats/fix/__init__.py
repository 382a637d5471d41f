"""FIX logs: their messages, and the order events in them."""
