"""The engines that place demands: FCRAIN, negotiation and the greedy baseline."""
