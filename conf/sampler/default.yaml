# Four chains of 1,000 kept draws. Warm-up and thinning are the model's own unless set.
chains: 4
draws: 1000
