"""Methods that prove their answers: tailored algorithms and the MILP."""
