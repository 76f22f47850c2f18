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
  has: [options, solver, A, y, lambda_, mu, select, noise, structure, W, penalty, nonnegative, intercept,
    refit, x0, include, column_names, is_complex, selects_lambda, snapshots]
stls_engine.ProblemError:
  is: [ValueError, Exception, BaseException]
  takes:
    field: [required, position 0, keyword]
    message: [required, position 1, keyword]
    code: [default 'invalid', keyword]
    remedy: [default None, keyword]
  methods: {}
  has: [field, message, code, remedy]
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
    tree: [default None, keyword]
  methods: {}
  has: [iteration, seconds, objective, lower_bound, gap, x, trace, tree, trace.iteration, trace.seconds,
    trace.objective, trace.lower_bound, tree.fingerprint, tree.level, tree.stacks, tree.name, tree.given,
    tree.easier, tree.is_finished, tree.nbytes, tree.stacks.count, tree.stacks.changed, tree.stacks.values,
    tree.easier.stride, tree.easier.finished_work, tree.easier.work, tree.easier.level, tree.easier.boxes,
    tree.easier.boxes.count, tree.easier.boxes.changed, tree.easier.boxes.values]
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
    x_std: [default None, keyword]
    intercept_std: [default None, keyword]
    path: [default None, keyword]
    epsilon_A: [default None, keyword]
    epsilon_y: [default None, keyword]
    E: [default None, keyword]
    e: [default None, keyword]
    column_names: [default None, keyword]
    certificate: [default None, keyword]
  methods: {}
  has: [x, support, objective, fit, lambda_, mu, termination, stationarity, lower_bound, gap, trace, seconds,
    iterations, warnings, intercept, refit, x_std, intercept_std, path, epsilon_A, epsilon_y, E, e, column_names,
    certificate, trace.iteration, trace.seconds, trace.objective, trace.lower_bound, refit.x, refit.fit,
    refit.intercept, path.lambda_, path.score, path.spread, path.support_size, certificate.version, certificate.form,
    certificate.data, certificate.steps]
stls_engine.Selection:
  is: []
  takes:
    lambdas: [default None, keyword]
    count: [default None, keyword]
    folds: [default None, keyword]
    rule: [default 'min', keyword]
    seed: [default 0, keyword]
    samples: [default None, keyword]
  methods:
    check_rows:
      self: [required, position 0, keyword]
      m: [required, position 1, keyword]
  has: [lambdas, count, folds, rule, seed, samples]
stls_engine.Structure:
  is: []
  takes:
    kind: [default None, keyword]
    A_atoms: [default None, keyword]
    y_atoms: [default None, keyword]
    directions: [default None, keyword]
    coefficients: [default None, keyword]
    joint: [default None, keyword]
  methods: {}
  has: [kind, A_atoms, y_atoms, directions, coefficients, joint]
stls_engine.solve:
  takes:
    problem: [required, position 0, keyword]
    on_progress: [default None, keyword]
    should_stop: [default None, keyword]
    resume: [default None, keyword]
    team: [default None, keyword]
stls_engine.warm_up:
  takes:
    local_only: [default False, position 0, keyword]
    kind: [default None, position 1, keyword]
stls_engine.applications.doa.DoaProblem:
  is: []
  takes:
    snapshots: [default None, keyword]
    spacing: [default None, keyword]
    positions: [default None, keyword]
    wavelength: [default None, keyword]
    covariance: [default None, keyword]
    snapshot_count: [default None, keyword]
    signals: [default None, keyword]
    sample_rate: [default None, keyword]
    speed: [default None, keyword]
    band: [default None, keyword]
    channels: [default None, keyword]
    sources: [default None, keyword]
    grid_deg: [default None, keyword]
    noise_std: [default None, keyword]
    phase_sign: [default -1, keyword]
    gain_std: [default 0.0, keyword]
    phase_std_deg: [default 0.0, keyword]
    false_alarm: [default 0.01, keyword]
    lambda_: [default None, keyword]
    options: [default Options(), keyword]
  methods:
    as_measured:
      self: [required, position 0, keyword]
    positions_at:
      self: [required, position 0, keyword]
      hertz: [required, position 1, keyword]
  has: [options, solver, snapshots, spacing, positions, wavelength, covariance, snapshot_count, signals,
    sample_rate, speed, band, channels, sources, grid_deg, noise_std, phase_sign, gain_std, phase_std_deg,
    false_alarm, lambda_, element_positions, element_rows, form, is_line, samples]
stls_engine.applications.doa.DoaResult:
  is: []
  takes:
    angles_deg: [required, keyword]
    angle_std_deg: [required, keyword]
    azimuths_deg: [default None, keyword]
    azimuth_std_deg: [default None, keyword]
    elevations_deg: [default None, keyword]
    elevation_std_deg: [default None, keyword]
    amplitudes: [required, keyword]
    powers: [required, keyword]
    spectrum: [required, keyword]
    sky: [default None, keyword]
    model_error: [default None, keyword]
    bad_elements: [default (), keyword]
    band: [default None, keyword]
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
  has: [angles_deg, angle_std_deg, azimuths_deg, azimuth_std_deg, elevations_deg, elevation_std_deg, amplitudes,
    powers, spectrum, sky, model_error, bad_elements, band, noise_std, lambda_, element_gains, objective,
    termination, trace, seconds, iterations, warnings, spectrum.grid_deg, spectrum.power, spectrum.beamformer,
    sky.x_deg, sky.y_deg, sky.beamformer, trace.iteration, trace.seconds, trace.objective, trace.lower_bound]
stls_engine.applications.identify.IdentifyProblem:
  is: []
  takes:
    output: [required, keyword]
    inputs: [default None, keyword]
    output_lags: [default None, keyword]
    input_lags: [default None, keyword]
    noise: [default None, keyword]
    lambda_: [default None, keyword]
    experiments: [default None, keyword]
    intercept: [default True, keyword]
    include: [default (), keyword]
    output_name: [default None, keyword]
    input_names: [default None, keyword]
    options: [default Options(), keyword]
  methods:
    ages:
      self: [required, position 0, keyword]
    lags:
      self: [required, position 0, keyword]
  has: [options, solver, output, inputs, output_lags, input_lags, noise, lambda_, experiments, intercept,
    include, output_name, input_names, input_count]
stls_engine.applications.identify.IdentifyResult:
  is: []
  takes:
    a: [required, keyword]
    b: [required, keyword]
    intercept: [required, keyword]
    a_std: [default None, keyword]
    b_std: [default None, keyword]
    intercept_std: [default None, keyword]
    poles: [default None, keyword]
    noise: [required, keyword]
    fit: [required, keyword]
    equations: [required, keyword]
    lambda_: [default None, keyword]
    operating_point: [required, keyword]
    last_outputs: [required, keyword]
    excerpt: [required, keyword]
    cleaned_output: [default None, keyword]
    cleaned_inputs: [default None, keyword]
    output_name: [default None, keyword]
    input_names: [default None, keyword]
    objective: [required, keyword]
    termination: [required, keyword]
    trace: [required, keyword]
    seconds: [required, keyword]
    iterations: [required, keyword]
    warnings: [default (), keyword]
  methods: {}
  has: [a, b, intercept, a_std, b_std, intercept_std, poles, noise, fit, equations, lambda_, operating_point,
    last_outputs, excerpt, cleaned_output, cleaned_inputs, output_name, input_names, objective, termination,
    trace, seconds, iterations, warnings, noise.input_std, noise.output_std, noise.equation_std, noise.estimated,
    excerpt.start, excerpt.modelled, excerpt.times, excerpt.measured, excerpt.method, excerpt.explained,
    trace.iteration, trace.seconds, trace.objective, trace.lower_bound]
stls_engine.applications.identify.SeriesNoise:
  is: []
  takes:
    input_std: [default None, keyword]
    output_std: [default None, keyword]
    equation_std: [default None, keyword]
  methods: {}
  has: [input_std, output_std, equation_std]
stls_engine.applications.regression.RegressionProblem:
  is: []
  takes:
    A: [required, keyword]
    y: [required, keyword]
    A_std: [default None, keyword]
    y_std: [default None, keyword]
    samples: [default None, keyword]
    keep: [default None, keyword]
    intercept: [default True, keyword]
    nonnegative: [default False, keyword]
    seed: [default 0, keyword]
    column_names: [default None, keyword]
    baselines: [default None, keyword]
    options: [default Options(), keyword]
  methods:
    kept_columns:
      self: [required, position 0, keyword]
  has: [options, solver, A, y, A_std, y_std, samples, keep, intercept, nonnegative, seed, column_names,
    baselines]
stls_engine.applications.regression.RegressionResult:
  is: []
  takes:
    x: [required, keyword]
    intercept: [required, keyword]
    support: [required, keyword]
    x_std: [required, keyword]
    intercept_std: [required, keyword]
    inclusion: [required, keyword]
    predictor: [required, keyword]
    held_out: [default None, keyword]
    A_std: [required, keyword]
    column_std: [required, keyword]
    residual_std: [required, keyword]
    column_names: [default None, keyword]
    baselines: [default None, keyword]
    objective: [required, keyword]
    termination: [required, keyword]
    trace: [required, keyword]
    seconds: [required, keyword]
    iterations: [required, keyword]
    warnings: [default (), keyword]
  methods: {}
  has: [x, intercept, support, x_std, intercept_std, inclusion, predictor, held_out, A_std, column_std,
    residual_std, column_names, baselines, objective, termination, trace, seconds, iterations, warnings,
    predictor.x, predictor.intercept, predictor.fill, held_out.rmse, held_out.baseline_rmse, held_out.y,
    held_out.predicted, trace.iteration, trace.seconds, trace.objective, trace.lower_bound]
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
    unit: [default None, keyword]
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
    as_measured:
      self: [required, position 0, keyword]
    band_columns:
      self: [required, position 0, keyword]
    column_frequencies:
      self: [required, position 0, keyword]
  has: [options, solver, receivers, psd, unit, noise_floor, frequencies, bands, grid, region, path_loss,
    sources, noise_std, gain_std, false_alarm, is_present]
stls_engine.applications.spectrum.SpectrumResult:
  is: []
  takes:
    sources: [required, keyword]
    power_map: [required, keyword]
    receivers: [required, keyword]
    absent_receivers: [default (), keyword]
    noise_floor: [required, keyword]
    objective: [required, keyword]
    termination: [required, keyword]
    trace: [required, keyword]
    seconds: [required, keyword]
    iterations: [required, keyword]
    warnings: [default (), keyword]
  methods: {}
  has: [sources, power_map, receivers, absent_receivers, noise_floor, objective, termination, trace, seconds,
    iterations, warnings, sources.position, sources.position_std, sources.band, sources.frequency, sources.power,
    sources.power_db, power_map.x, power_map.y, power_map.total, power_map.bands, power_map.power, trace.iteration,
    trace.seconds, trace.objective, trace.lower_bound]
stls_engine.scikit.STLSRegressor:
  is: []
  takes:
    A_std: [default None, keyword]
    y_std: [default None, keyword]
    keep: [default None, keyword]
    fit_intercept: [default True, keyword]
    positive: [default False, keyword]
    random_state: [default 0, keyword]
  methods:
    fit:
      self: [required, position 0, keyword]
      X: [required, position 1, keyword]
      y: [required, position 2, keyword]
      samples: [default None, position 3, keyword]
    get_metadata_routing:
      self: [required, position 0, keyword]
    get_params:
      self: [required, position 0, keyword]
      deep: [default True, position 1, keyword]
    predict:
      self: [required, position 0, keyword]
      X: [required, position 1, keyword]
    score:
      self: [required, position 0, keyword]
      X: [required, position 1, keyword]
      y: [required, position 2, keyword]
      sample_weight: [default None, position 3, keyword]
    set_fit_request:
      self: [required, position 0, keyword]
      samples: [default '$UNCHANGED$', keyword]
    set_params:
      self: [required, position 0, keyword]
      '**': []
    set_score_request:
      self: [required, position 0, keyword]
      sample_weight: [default '$UNCHANGED$', keyword]
  has: [A_std, y_std, keep, fit_intercept, positive, random_state]
stls_client.AccessError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.BatchProgress:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [kind, total, solved, failed, seconds, json]
stls_client.BatchResult:
  is: [BatchProgress, Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [kind, total, solved, failed, seconds, termination, warnings, results, json]
stls_client.CertificateError:
  is: [StlsError, ValueError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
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
    batch:
      self: [required, position 0, keyword]
      problems: [default None, position 1, keyword]
      kind: [default 'solve', keyword]
      common: [default None, keyword]
      stacked: [default None, keyword]
      on_progress: [default None, keyword]
    close:
      self: [required, position 0, keyword]
    doa:
      self: [required, position 0, keyword]
      snapshots: [default None, position 1, keyword]
      on_progress: [default None, keyword]
      '**': []
    identify:
      self: [required, position 0, keyword]
      output: [required, position 1, keyword]
      inputs: [default None, position 2, keyword]
      on_progress: [default None, keyword]
      '**': []
    inspect:
      self: [required, position 0, keyword]
      '*': []
      '**': []
    job:
      self: [required, position 0, keyword]
      job_id: [required, position 1, keyword]
    jobs:
      self: [required, position 0, keyword]
      status: [default None, position 1, keyword]
    regress:
      self: [required, position 0, keyword]
      A: [required, position 1, keyword]
      y: [required, position 2, keyword]
      on_progress: [default None, keyword]
      '**': []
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
    submit_batch:
      self: [required, position 0, keyword]
      problems: [default None, position 1, keyword]
      kind: [default 'solve', keyword]
      common: [default None, keyword]
      stacked: [default None, keyword]
      idempotency_key: [default None, keyword]
  has: []
stls_client.DoaResult:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [objective, termination, trace, seconds, iterations, warnings, angles_deg, angle_std_deg, amplitudes,
    powers, spectrum, noise_std, lambda_, element_gains, azimuths_deg, azimuth_std_deg, elevations_deg,
    elevation_std_deg, sky, model_error, bad_elements, band, json]
stls_client.IdentifyResult:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods:
    predict:
      self: [required, position 0, keyword]
      inputs: [required, position 1, keyword]
  has: [objective, termination, trace, seconds, iterations, warnings, a, b, intercept, a_std, b_std, intercept_std,
    poles, noise, fit, equations, lambda_, operating_point, last_outputs, excerpt, cleaned_output, cleaned_inputs,
    output_name, input_names, json]
stls_client.InvalidProblemError:
  is: [StlsError, ValueError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.Job:
  is: []
  takes:
    transport: [required, position 0, keyword]
    json: [required, position 1, keyword]
  methods:
    arrays:
      self: [required, position 0, keyword]
      '*': []
      start: [default 0, keyword]
      count: [default None, keyword]
    cancel:
      self: [required, position 0, keyword]
    delete:
      self: [required, position 0, keyword]
    outcomes:
      self: [required, position 0, keyword]
      start: [default 0, position 1, keyword]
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
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.JobFailedError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.JobNotFoundError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.Outcome:
  is: []
  takes:
    result: [required, position 0, keyword]
    error: [required, position 1, keyword]
  methods:
    from_json:
      kind: [required, position 0, keyword]
      item: [required, position 1, keyword]
  has: [result, error]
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
stls_client.RegressionResult:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods:
    predict:
      self: [required, position 0, keyword]
      A: [required, position 1, keyword]
  has: [objective, termination, trace, seconds, iterations, warnings, x, intercept, support, x_std, intercept_std,
    inclusion, predictor, held_out, A_std, column_std, residual_std, column_names, baselines, json]
stls_client.Result:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods:
    predict:
      self: [required, position 0, keyword]
      A: [required, position 1, keyword]
  has: [objective, termination, trace, seconds, iterations, warnings, x, support, fit, lambda_, mu, stationarity,
    lower_bound, gap, intercept, refit, x_std, intercept_std, path, epsilon_A, epsilon_y, E, e, column_names,
    certificate, json]
stls_client.SpectrumResult:
  is: [Record]
  takes:
    json: [required, position 0, keyword]
  methods: {}
  has: [objective, termination, trace, seconds, iterations, warnings, sources, power_map, receivers, noise_floor,
    absent_receivers, json]
stls_client.StlsError:
  is: [Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.UnavailableError:
  is: [StlsError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.Verified:
  is: []
  takes:
    lower_bound: [required, position 0, keyword]
    objective: [required, position 1, keyword]
    form: [required, position 2, keyword]
    value: [required, position 3, keyword]
    steps: [required, position 4, keyword]
  methods: {}
  has: [lower_bound, objective, form, value, steps]
stls_client.WaitTimeoutError:
  is: [StlsError, TimeoutError, OSError, Exception, BaseException]
  takes:
    detail: [required, position 0, keyword]
    status: [default None, keyword]
    type: [default None, keyword]
    errors: [default (), keyword]
    faults: [default (), keyword]
  methods: {}
  has: [detail, status, type, errors, faults]
stls_client.verify:
  takes:
    A: [required, position 0, keyword]
    y: [required, position 1, keyword]
    result: [required, position 2, keyword]
    '**': []
