"""Jobs on any service: the journal, the budget, and the rules for sending and following."""
