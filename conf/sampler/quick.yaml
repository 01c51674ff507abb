# A first look: too short to trust.
chains: 2
warmup: 200
draws: 200
