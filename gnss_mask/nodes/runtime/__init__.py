"""What every node needs to run: parameters, diagnostics, QoS and the executor."""
