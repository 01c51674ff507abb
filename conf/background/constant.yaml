# A background rate that is constant in time.
name: constant
