from mr_bounded.kernel.paths import alike_together as alike_together  # OLD NAME
