"""`timing`: how far the answer rests on the order of events."""
