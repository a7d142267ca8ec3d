"""The mixed-integer linear program, on HiGHS. It takes nothing from the tailored algorithms."""
