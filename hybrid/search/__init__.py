"""The loop: plan, first schedule, neighbourhood search within local-branching cuts, replay."""
