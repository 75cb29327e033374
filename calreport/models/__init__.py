"""Fitting: LR, NHGR, the choice of forms, the bootstrap and the saved calibration. No I/O."""
