# A background rate that is a mixture of J Erlang densities in time.
name: erlang
