descent:
  termination: converged
  x: [0.9935477, -0.007867471, -0.6758658, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [0.1721558]
  lambda_: [0.1]
alternating:
  termination: converged
  x: [0.9935477, -0.007867471, -0.6758658, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [0.1721558]
  lambda_: [0.1]
branch_and_bound:
  termination: optimal
  x: [0.9935477, -0.007867471, -0.6758658, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [0.1721558]
  lambda_: [0.1]
bisection:
  termination: optimal
  x: [0.9417374, 0.0, -0.5582626, 0.0]
  support: [0.0, 2.0]
  objective: [0.0875993]
  lambda_: [0.8929226]
mu:
  termination: converged
  x: [0.9417374, 0.0, -0.5582626, 0.0]
  support: [0.0, 2.0]
  objective: [0.0875993]
  lambda_: [0.8929226]
classical:
  termination: converged
  x: [1.001974, -0.01361938, -0.6929915, -0.005381762]
  support: [0.0, 1.0, 2.0, 3.0]
  objective: [0.002794076]
  lambda_: [0.0]
cross-validated:
  termination: converged
  x: [0.9974056, -0.0105287, -0.683768, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [0.08793253]
  lambda_: [0.05]
intercept:
  termination: converged
  x: [0.99322, -0.007492601, -0.6753633, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [0.172134]
  lambda_: [0.1]
  intercept: [5.001935]
  refit: [1.001974, -0.0139008, -0.6928181, 0.0]
nonnegative:
  termination: converged
  x: [1.008453, 0.0, 0.6895969, 0.0]
  support: [0.0, 2.0]
  objective: [0.1744945]
  lambda_: [0.1]
noise:
  termination: converged
  x: [0.9936772, -0.007863499, -0.6763667, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [344.4275]
  lambda_: [200.0]
groups:
  termination: converged
  x: [0.9959093, -0.006605788, -0.6836575, -0.001485405]
  support: [0.0, 1.0, 2.0, 3.0]
  objective: [0.1251639]
  lambda_: [0.1]
log:
  termination: converged
  x: [0.9957524, 0.0, -0.6823013, 0.0]
  support: [0.0, 2.0]
  objective: [-0.07686913]
  lambda_: [0.1]
toeplitz:
  termination: converged
  x: [0.9907033, 0.0, -0.6870996, 0.0]
  support: [0.0, 2.0]
  objective: [0.1706299]
  lambda_: [0.1]
complex:
  termination: converged
  x: [0.594928, 0.7976145, 0.0, 0.0, -0.4157829, -0.556723, 0.0, 0.0]
  support: [0.0, 2.0]
  objective: [0.1734199]
  lambda_: [0.1]
snapshots:
  termination: converged
  x: [1.001363, -0.5112673, 0.0, 0.0, -0.6970733, -1.381152, -0.0001902966, -0.0004033584]
  support: [0.0, 2.0, 3.0]
  objective: [0.2810346]
  lambda_: [0.1]
proof by row:
  termination: optimal
  x: [0.9920908, -0.007242386, -0.6690862, 0.0]
  support: [0.0, 1.0, 2.0]
  objective: [341.9542]
  lambda_: [200.0]
regression:
  termination: converged
  x: [0.9997659, 0.0, -0.6995989, 0.0]
  support: [0.0, 2.0]
identify:
  termination: converged
  a: [0.6002013, 0.0]
  b: [0.0, 0.0, 0.8007755, 0.0]
  poles: [0.6002013, 0.0]
covariance:
  termination: converged
  angles_deg: [66.80141]
  powers: [1.00125]
  elevations_deg: [40.39655]
doa:
  termination: converged
  angles_deg: [-20.29939, 14.60661]
  powers: [1.001719, 0.9991415]
spectrum-sensing:
  termination: converged
  position: [329.8519, 609.7894]
  band: [1.0]
  power: [50.0748]
