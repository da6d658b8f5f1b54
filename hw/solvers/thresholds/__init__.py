"""The threshold layers: one slice of faults in logic, which serves every layer in turn."""
