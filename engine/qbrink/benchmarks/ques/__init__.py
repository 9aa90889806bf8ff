"""The quantum unitary evolution score (QUES): its theory, its circuits and its measurement."""
