stls_engine.Noise:
  is: []
  takes:
    A_std: [default 1.0, keyword]
    y_std: [default 1.0, keyword]
  methods: {}
  has: [A_std, y_std]
stls_engine.Options:
  is: []
  takes:
    time_limit: [default None, keyword]
    max_iterations: [default None, keyword]
    tolerance: [default 1e-06, keyword]
    gap: [default 0.0001, keyword]
    epsilon: [default None, keyword]
    delta: [default None, keyword]
  methods: {}
  has: [time_limit, max_iterations, tolerance, gap, epsilon, delta]
stls_engine.Penalty:
  is: []
  takes:
    kind: [default 'l1', keyword]
    delta: [default None, keyword]
    weights: [default None, keyword]
    groups: [default None, keyword]
  methods:
    group_numbers:
      self: [required, position 0, keyword]
  has: [kind, delta, weights, groups]
stls_engine.Problem:
  is: []
  takes:
    A: [required, keyword]
    y: [required, keyword]
    lambda_: [default None, keyword]
    mu: [default None, keyword]
    select: [default None, keyword]
    solver: [default 'descent', keyword]
    noise: [default None, keyword]
    structure: [default None, keyword]
    W: [default None, keyword]
    penalty: [default None, keyword]
    nonnegative: [default False, keyword]
    intercept: [default False, keyword]
    refit: [default False, keyword]
    x0: [default None, keyword]
    options: [default Options(), keyword]
    include: [default (), keyword]
    column_names: [default None, keyword]
  methods: {}
  has: [A, y, lambda_, mu, select, solver, noise, structure, W, penalty, nonnegative, intercept, refit,
    x0, options, include, column_names, is_complex, selects_lambda, snapshots]
stls_engine.ProblemError:
  is: [ValueError, Exception, BaseException]
  takes:
    field: [required, position 0, keyword]
    message: [required, position 1, keyword]
  methods: {}
  has: [field, message]
stls_engine.Progress:
  is: []
  takes:
    iteration: [required, keyword]
    seconds: [required, keyword]
    objective: [required, keyword]
    lower_bound: [required, keyword]
    gap: [required, keyword]
    x: [required, keyword]
    trace: [required, keyword]
  methods: {}
  has: [iteration, seconds, objective, lower_bound, gap, x, trace, trace.iteration, trace.seconds, trace.objective,
    trace.lower_bound]
stls_engine.Result:
  is: []
  takes:
    x: [required, keyword]
    support: [required, keyword]
    objective: [required, keyword]
    fit: [required, keyword]
    lambda_: [required, keyword]
    mu: [required, keyword]
    termination: [required, keyword]
    stationarity: [required, keyword]
    lower_bound: [default None, keyword]
    gap: [default None, keyword]
    trace: [required, keyword]
    seconds: [required, keyword]
    iterations: [required, keyword]
    warnings: [default (), keyword]
    intercept: [default None, keyword]
    refit: [default None, keyword]
    path: [default None, keyword]
    epsilon_A: [default None, keyword]
    epsilon_y: [default None, keyword]
    E: [default None, keyword]
    e: [default None, keyword]
    column_names: [default None, keyword]
  methods: {}
  has: [x, support, objective, fit, lambda_, mu, termination, stationarity, lower_bound, gap, trace, seconds,
    iterations, warnings, intercept, refit, path, epsilon_A, epsilon_y, E, e, column_names, trace.iteration,
    trace.seconds, trace.objective, trace.lower_bound, refit.x, refit.fit, refit.intercept, path.lambda_,
    path.score, path.spread, path.support_size]
stls_engine.Selection:
  is: []
  takes:
    lambdas: [default None, keyword]
    count: [default None, keyword]
    folds: [default None, keyword]
    rule: [default 'min', keyword]
    seed: [default 0, keyword]
  methods: {}
  has: [lambdas, count, folds, rule, seed]
stls_engine.Structure:
  is: []
  takes:
    kind: [default None, keyword]
    A_atoms: [default None, keyword]
    y_atoms: [default None, keyword]
    directions: [default None, keyword]
    coefficients: [default None, keyword]
  methods: {}
  has: [kind, A_atoms, y_atoms, directions, coefficients]
stls_engine.solve:
  takes:
    problem: [required, position 0, keyword]
    on_progress: [default None, keyword]
    should_stop: [default None, keyword]
    resume: [default None, keyword]
stls_engine.warm_up:
  takes:
    local_only: [default False, position 0, keyword]
stls_engine.applications.doa.DoaProblem:
  is: []
  takes:
    snapshots: [required, keyword]
    spacing: [default None, keyword]
    positions: [default None, keyword]
    wavelength: [default None, keyword]
    sources: [default None, keyword]
    grid_deg: [default None, keyword]
    noise_std: [default None, keyword]
    phase_sign: [default -1, keyword]
    gain_std: [default 0.0, keyword]
    phase_std_deg: [default 0.0, keyword]
    false_alarm: [default 0.01, keyword]
    lambda_: [default None, keyword]
    options: [default Options(), keyword]
  methods: {}
  has: [solver, snapshots, spacing, positions, wavelength, sources, grid_deg, noise_std, phase_sign, gain_std,
    phase_std_deg, false_alarm, lambda_, options, element_positions]
stls_engine.applications.doa.DoaResult:
  is: []
  takes:
    angles_deg: [required, keyword]
    angle_std_deg: [required, keyword]
    amplitudes: [required, keyword]
    powers: [required, keyword]
    spectrum: [required, keyword]
    noise_std: [required, keyword]
    lambda_: [required, keyword]
    element_gains: [default None, keyword]
    objective: [required, keyword]
    termination: [required, keyword]
    trace: [required, keyword]
    seconds: [required, keyword]
    iterations: [required, keyword]
    warnings: [default (), keyword]
  methods: {}
  has: [angles_deg, angle_std_deg, amplitudes, powers, spectrum, noise_std, lambda_, element_gains, objective,
    termination, trace, seconds, iterations, warnings, spectrum.grid_deg, spectrum.power, spectrum.beamformer,
    trace.iteration, trace.seconds, trace.objective, trace.lower_bound]
stls_engine.applications.spectrum.PathLoss:
  is: []
  takes:
    kind: [default 'power', keyword]
    exponent: [default 2.0, keyword]
    reference_distance: [default 1.0, keyword]
    height: [default 0.0, keyword]
  methods: {}
  has: [kind, exponent, reference_distance, height]
stls_engine.applications.spectrum.SpectrumProblem:
  is: []
  takes:
    receivers: [required, keyword]
    psd: [required, keyword]
    noise_floor: [default None, keyword]
    frequencies: [default None, keyword]
    bands: [default None, keyword]
    grid: [default None, keyword]
    region: [default None, keyword]
    path_loss: [default PathLoss(), keyword]
    sources: [default None, keyword]
    noise_std: [default None, keyword]
    gain_std: [default None, keyword]
    false_alarm: [default 0.01, keyword]
    options: [default Options(), keyword]
  methods:
    band_columns:
      self: [required, position 0, keyword]
    column_frequencies:
      self: [required, position 0, keyword]
  has: [solver, receivers, psd, noise_floor, frequencies, bands, grid, region, path_loss, sources, noise_std,
    gain_std, false_alarm, options]
stls_engine.applications.spectrum.SpectrumResult:
  is: []
  takes:
    sources: [required, keyword]
    power_map: [required, keyword]
    receivers: [required, keyword]
    noise_floor: [required, keyword]
    objective: [required, keyword]
    termination: [required, keyword]
    trace: [required, keyword]
    seconds: [required, keyword]
    iterations: [required, keyword]
    warnings: [default (), keyword]
  methods: {}
  has: [sources, power_map, receivers, noise_floor, objective, termination, trace, seconds, iterations,
    warnings, sources.position, sources.position_std, sources.band, sources.frequency, sources.power,
    power_map.x, power_map.y, power_map.total, power_map.bands, power_map.power, trace.iteration, trace.seconds,
    trace.objective, trace.lower_bound]
stls_client.AccessError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.Client:
  is: []
  takes:
    url: [default None, position 0, keyword]
    api_key: [default None, keyword]
    timeout: [default 120.0, keyword]
    retry_for: [default 60.0, keyword]
  methods:
    __enter__:
      self: [required, position 0, keyword]
    __exit__:
      self: [required, position 0, keyword]
      '*': []
    close:
      self: [required, position 0, keyword]
    doa:
      self: [required, position 0, keyword]
      snapshots: [required, position 1, keyword]
      on_progress: [default None, keyword]
      '**': []
    job:
      self: [required, position 0, keyword]
      job_id: [required, position 1, keyword]
    jobs:
      self: [required, position 0, keyword]
      status: [default None, position 1, keyword]
    solve:
      self: [required, position 0, keyword]
      A: [required, position 1, keyword]
      y: [required, position 2, keyword]
      on_progress: [default None, keyword]
      '**': []
    spectrum_sensing:
      self: [required, position 0, keyword]
      receivers: [required, position 1, keyword]
      psd: [required, position 2, keyword]
      on_progress: [default None, keyword]
      '**': []
    submit:
      self: [required, position 0]
      kind: [default 'solve', position 1]
      files: [default (), keyword]
      queue: [default True, keyword]
      idempotency_key: [default None, keyword]
      '**': []
  has: []
stls_client.DoaResult:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [objective, termination, trace, seconds, iterations, warnings, angles_deg, angle_std_deg, amplitudes,
    powers, spectrum, noise_std, lambda_, element_gains, json]
stls_client.InvalidProblemError:
  is: [StlsError, ValueError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.Job:
  is: []
  takes:
    transport: [required, position 0, keyword]
    json: [required, position 1, keyword]
  methods:
    cancel:
      self: [required, position 0, keyword]
    delete:
      self: [required, position 0, keyword]
    refresh:
      self: [required, position 0, keyword]
      wait: [default 0.0, position 1, keyword]
    wait:
      self: [required, position 0, keyword]
      timeout: [default None, position 1, keyword]
      on_progress: [default None, position 2, keyword]
  has: [json, created_at, done, error, id, kind, progress, result, status, url]
stls_client.JobCancelledError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.JobFailedError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.JobNotFoundError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.Progress:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [iteration, seconds, objective, lower_bound, gap, x, trace, json]
stls_client.Record:
  is: []
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [json]
stls_client.Result:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods:
    predict:
      self: [required, position 0, keyword]
      A: [required, position 1, keyword]
  has: [objective, termination, trace, seconds, iterations, warnings, x, support, fit, lambda_, mu, stationarity,
    lower_bound, gap, intercept, refit, path, epsilon_A, epsilon_y, E, e, column_names, json]
stls_client.SpectrumResult:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [objective, termination, trace, seconds, iterations, warnings, sources, power_map, receivers, noise_floor,
    json]
stls_client.StlsError:
  is: [Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.UnavailableError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
stls_client.WaitTimeoutError:
  is: [StlsError, TimeoutError, OSError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors]
