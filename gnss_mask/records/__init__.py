"""What the stages exchange: `Epoch`, `Mask`, `Fix`, and the aids."""
