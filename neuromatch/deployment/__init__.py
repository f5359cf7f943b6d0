"""Plan, run or export a deployment, and keep it in a folder."""
