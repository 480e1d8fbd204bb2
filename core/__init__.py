"""The problem, the plan, travel, and the one checker that prices a plan. No solver and no I/O."""
