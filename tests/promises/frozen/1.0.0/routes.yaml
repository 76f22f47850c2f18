GET /healthz:
  operation: health
  takes: {}
  gives:
    '200':
      application/json:
      - status: [present, not null, string]
    '403':
      application/problem+json:
      - &Error
        type: [present, not null, string]
        title: [present, not null, string]
        status: [present, not null, integer]
        detail: [present, not null, string]
        errors:
        - present
        - not null
        - list of:
          - field: [present, not null, string]
            message: [present, not null, string]
GET /readyz:
  operation: readiness
  takes: {}
  gives:
    '200':
      application/json:
      - status: [present, not null, string]
        engine: [present, not null, boolean]
        store: [present, not null, boolean]
        workers: [present, not null, integer]
    '403':
      application/problem+json:
      - *Error
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
GET /metrics:
  operation: metrics
  takes: {}
  gives:
    '200':
      text/plain: [string]
    '403':
      application/problem+json:
      - *Error
POST /v1/solve:
  operation: solve
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - A:
        - required
        - list of list of number
        - &FlatArray
          shape: [required, list of integer]
          order: [optional, default "row", value row, value column]
          data: [required, list of number]
        - &BinaryArray
          shape: [required, list of integer]
          dtype: [optional, default "float64", value float64, value float32, value complex128, value complex64,
            value int8, value int16, value int32, value int64, value uint8, value uint16, value uint32,
            value uint64]
          order: [optional, default "row", value row, value column]
          base64: [required, string]
        - &SparseArray
          shape: [required, list of integer]
          rows: [required, list of integer]
          cols: [required, list of integer]
          values: [required, list of number]
        - &ComplexArray
          re:
          - required
          - number
          - list of number
          - list of list of number
          - *FlatArray
          - *BinaryArray
          - *SparseArray
          im:
          - required
          - number
          - list of number
          - list of list of number
          - *FlatArray
          - *BinaryArray
          - *SparseArray
        y:
        - required
        - list of number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *ComplexArray
        lambda: [optional, number]
        mu: [optional, number]
        select:
        - optional
        - lambdas:
          - optional
          - list of number
          - *FlatArray
          - *BinaryArray
          count: [optional, integer]
          folds: [optional, integer]
          rule: [optional, default "min", value min, value one_se]
          seed: [optional, default 0, integer]
        solver: [optional, default "descent", value descent, value alternating, value branch_and_bound,
          value bisection]
        noise:
        - optional
        - A_std:
          - optional
          - number
          - list of number
          - list of list of number
          - *FlatArray
          - *BinaryArray
          - *SparseArray
          y_std:
          - optional
          - number
          - list of number
          - *FlatArray
          - *BinaryArray
        structure:
        - optional
        - kind: [optional, value toeplitz, value hankel, value circulant, value columns]
          A_atoms:
          - optional
          - list of list of list of number
          - list of:
            - *FlatArray
          - list of:
            - *BinaryArray
          - list of:
            - *SparseArray
          - list of:
            - *ComplexArray
          y_atoms:
          - optional
          - list of list of number
          - *FlatArray
          - *BinaryArray
          - *SparseArray
          - *ComplexArray
          directions:
          - optional
          - list of list of number
          - *FlatArray
          - *BinaryArray
          - *SparseArray
          - *ComplexArray
          coefficients: [optional, value real, value complex]
        W:
        - optional
        - list of number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *ComplexArray
        penalty:
        - optional
        - kind: [optional, default "l1", value l1, value log]
          delta: [optional, number]
          weights:
          - optional
          - list of number
          - *FlatArray
          - *BinaryArray
          groups: [optional, list of integer, list of string]
        nonnegative: [optional, default false, boolean]
        intercept: [optional, default false, boolean]
        refit: [optional, default false, boolean]
        x0:
        - optional
        - list of number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *ComplexArray
        options:
        - optional
        - &Options
          time_limit: [optional, number]
          max_iterations: [optional, integer]
          tolerance: [optional, default 1e-06, number]
          gap: [optional, default 0.0001, number]
          epsilon: [optional, number]
          delta: [optional, number]
        include: [optional, list of value perturbation]
        column_names: [optional, list of string]
      multipart/form-data:
      - file: [optional, binary]
        problem: [optional, string]
        A: [optional, binary]
        y: [optional, binary]
        lambda: [optional, number]
        mu: [optional, number]
        select.lambdas: [optional, binary]
        select.count: [optional, integer]
        select.folds: [optional, integer]
        select.rule: [optional, value min, value one_se]
        select.seed: [optional, integer]
        solver: [optional, value descent, value alternating, value branch_and_bound, value bisection]
        noise.A_std: [optional, binary]
        noise.y_std: [optional, binary]
        structure.kind: [optional, value toeplitz, value hankel, value circulant, value columns]
        structure.A_atoms: [optional, binary]
        structure.y_atoms: [optional, binary]
        structure.directions: [optional, binary]
        structure.coefficients: [optional, value real, value complex]
        W: [optional, binary]
        penalty.kind: [optional, value l1, value log]
        penalty.delta: [optional, number]
        penalty.weights: [optional, binary]
        penalty.groups: [optional, string]
        nonnegative: [optional, boolean]
        intercept: [optional, boolean]
        refit: [optional, boolean]
        x0: [optional, binary]
        options.time_limit: [optional, number]
        options.max_iterations: [optional, integer]
        options.tolerance: [optional, number]
        options.gap: [optional, number]
        options.epsilon: [optional, number]
        options.delta: [optional, number]
        include: [optional, string]
        column_names: [optional, string]
        target: [optional, string]
        columns: [optional, string]
        ignore: [optional, string]
        sheet: [optional, string]
        skip_rows: [optional, integer]
        header: [optional, boolean]
        decimal: [optional, value ., 'value ,']
        encoding: [optional, string]
        transpose: [optional, string]
  gives:
    '200':
      application/json:
      - &Job
        id: [present, not null, string]
        kind: [present, not null, value solve, value doa, value spectrum-sensing]
        status: [present, not null, value queued, value running, value succeeded, value failed, value
            cancelled]
        solver: [present, not null, string]
        attempts: [present, not null, integer]
        created_at: [present, not null, date-time]
        started_at: [present, date-time]
        finished_at: [present, date-time]
        expires_at: [present, date-time]
        progress:
        - present
        - iteration: [present, not null, integer]
          seconds: [present, not null, number]
          objective: [present, not null, number]
          lower_bound: [present, number]
          gap: [present, number]
          x:
          - present
          - not null
          - list of number
          - list of list of number
          - &ComplexValues
            re: [present, not null, number, list of number, list of list of number]
            im: [present, not null, number, list of number, list of list of number]
          trace:
          - present
          - not null
          - list of:
            - &TracePoint
              iteration: [present, not null, integer]
              seconds: [present, not null, number]
              objective: [present, not null, number]
              lower_bound: [present, number]
        result:
        - present
        - x:
          - present
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          support: [present, not null, list of integer]
          objective: [present, not null, number]
          fit: [present, not null, number]
          lambda: [present, not null, number]
          mu: [present, not null, number]
          termination: [present, not null, value converged, value optimal, value time_limit, value iteration_limit,
            value memory_limit, value cancelled]
          stationarity: [present, not null, number]
          lower_bound: [present, number]
          gap: [present, number]
          trace:
          - present
          - not null
          - list of:
            - *TracePoint
          seconds: [present, not null, number]
          iterations: [present, not null, integer]
          warnings: [present, not null, list of string]
          intercept:
          - not null
          - number
          - list of number
          - *ComplexValues
          refit:
          - not null
          - x:
            - present
            - not null
            - list of number
            - list of list of number
            - *ComplexValues
            fit: [present, not null, number]
            intercept:
            - not null
            - number
            - list of number
            - *ComplexValues
          path:
          - not null
          - list of:
            - lambda: [present, not null, number]
              score: [present, not null, number]
              spread: [present, not null, number]
              support_size: [present, not null, integer]
          epsilon_A:
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          epsilon_y:
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          E:
          - not null
          - list of list of number
          - *ComplexValues
          e:
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          column_names: [not null, list of string]
        - angles_deg: [present, not null, list of number]
          angle_std_deg: [present, not null, list of number]
          amplitudes:
          - present
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          powers: [present, not null, list of number]
          spectrum:
          - present
          - not null
          - grid_deg: [present, not null, list of number]
            power: [present, not null, list of number]
            beamformer: [present, not null, list of number]
          noise_std: [present, not null, number]
          lambda: [present, not null, number]
          element_gains:
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          objective: [present, not null, number]
          termination: [present, not null, value converged, value optimal, value time_limit, value iteration_limit,
            value memory_limit, value cancelled]
          trace:
          - present
          - not null
          - list of:
            - *TracePoint
          seconds: [present, not null, number]
          iterations: [present, not null, integer]
          warnings: [present, not null, list of string]
        - sources:
          - present
          - not null
          - list of:
            - position: [present, not null, list of number]
              position_std: [present, not null, number]
              band: [present, not null, integer]
              frequency: [present, not null, number]
              power: [present, not null, number]
          power_map:
          - present
          - not null
          - x: [present, not null, list of number]
            y: [present, not null, list of number]
            total: [present, not null, list of list of number]
            bands: [present, not null, list of integer]
            power: [present, not null, list of list of list of number]
          receivers: [present, not null, list of list of number]
          noise_floor: [present, not null, list of number]
          objective: [present, not null, number]
          termination: [present, not null, value converged, value optimal, value time_limit, value iteration_limit,
            value memory_limit, value cancelled]
          trace:
          - present
          - not null
          - list of:
            - *TracePoint
          seconds: [present, not null, number]
          iterations: [present, not null, integer]
          warnings: [present, not null, list of string]
        error:
        - present
        - *Error
    '202':
      application/json:
      - *Job
      Location: header
    '400':
      application/problem+json:
      - *Error
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '408':
      application/problem+json:
      - *Error
    '413':
      application/problem+json:
      - *Error
    '415':
      application/problem+json:
      - *Error
    '422':
      application/problem+json:
      - *Error
    '429':
      application/problem+json:
      - *Error
      Retry-After: header
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
POST /v1/doa:
  operation: doa
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - snapshots:
        - required
        - list of number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *ComplexArray
        spacing: [optional, number]
        positions:
        - optional
        - list of number
        - *FlatArray
        - *BinaryArray
        wavelength: [optional, number]
        sources: [optional, integer]
        grid_deg:
        - optional
        - number
        - list of number
        - *FlatArray
        - *BinaryArray
        noise_std: [optional, number]
        phase_sign: [optional, default -1, integer]
        gain_std: [optional, default 0.0, number]
        phase_std_deg: [optional, default 0.0, number]
        false_alarm: [optional, default 0.01, number]
        lambda: [optional, number]
        options:
        - optional
        - *Options
      multipart/form-data:
      - file: [optional, binary]
        problem: [optional, string]
        snapshots: [optional, binary]
        spacing: [optional, number]
        positions: [optional, binary]
        wavelength: [optional, number]
        sources: [optional, integer]
        grid_deg: [optional, binary]
        noise_std: [optional, number]
        phase_sign: [optional, integer]
        gain_std: [optional, number]
        phase_std_deg: [optional, number]
        false_alarm: [optional, number]
        lambda: [optional, number]
        options.time_limit: [optional, number]
        options.max_iterations: [optional, integer]
        options.tolerance: [optional, number]
        options.gap: [optional, number]
        options.epsilon: [optional, number]
        options.delta: [optional, number]
        target: [optional, string]
        columns: [optional, string]
        ignore: [optional, string]
        sheet: [optional, string]
        skip_rows: [optional, integer]
        header: [optional, boolean]
        decimal: [optional, value ., 'value ,']
        encoding: [optional, string]
        transpose: [optional, string]
  gives:
    '200':
      application/json:
      - *Job
    '202':
      application/json:
      - *Job
      Location: header
    '400':
      application/problem+json:
      - *Error
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '408':
      application/problem+json:
      - *Error
    '413':
      application/problem+json:
      - *Error
    '415':
      application/problem+json:
      - *Error
    '422':
      application/problem+json:
      - *Error
    '429':
      application/problem+json:
      - *Error
      Retry-After: header
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
POST /v1/spectrum-sensing:
  operation: spectrum_sensing
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - receivers:
        - required
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        psd:
        - required
        - list of number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        noise_floor:
        - optional
        - number
        - list of number
        - *FlatArray
        - *BinaryArray
        frequencies:
        - optional
        - list of number
        - *FlatArray
        - *BinaryArray
        bands:
        - optional
        - number
        - list of number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        grid:
        - optional
        - number
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        region:
        - optional
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        path_loss:
        - optional
        - kind: [optional, default "power", value power, value exponential]
          exponent: [optional, default 2.0, number]
          reference_distance: [optional, default 1.0, number]
          height: [optional, default 0.0, number]
        sources: [optional, integer]
        noise_std:
        - optional
        - number
        - list of number
        - *FlatArray
        - *BinaryArray
        gain_std: [optional, number]
        false_alarm: [optional, default 0.01, number]
        options:
        - optional
        - *Options
      multipart/form-data:
      - file: [optional, binary]
        problem: [optional, string]
        receivers: [optional, binary]
        psd: [optional, binary]
        noise_floor: [optional, binary]
        frequencies: [optional, binary]
        bands: [optional, binary]
        grid: [optional, binary]
        region: [optional, binary]
        path_loss.kind: [optional, value power, value exponential]
        path_loss.exponent: [optional, number]
        path_loss.reference_distance: [optional, number]
        path_loss.height: [optional, number]
        sources: [optional, integer]
        noise_std: [optional, binary]
        gain_std: [optional, number]
        false_alarm: [optional, number]
        options.time_limit: [optional, number]
        options.max_iterations: [optional, integer]
        options.tolerance: [optional, number]
        options.gap: [optional, number]
        options.epsilon: [optional, number]
        options.delta: [optional, number]
        target: [optional, string]
        columns: [optional, string]
        ignore: [optional, string]
        sheet: [optional, string]
        skip_rows: [optional, integer]
        header: [optional, boolean]
        decimal: [optional, value ., 'value ,']
        encoding: [optional, string]
        transpose: [optional, string]
  gives:
    '200':
      application/json:
      - *Job
    '202':
      application/json:
      - *Job
      Location: header
    '400':
      application/problem+json:
      - *Error
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '408':
      application/problem+json:
      - *Error
    '413':
      application/problem+json:
      - *Error
    '415':
      application/problem+json:
      - *Error
    '422':
      application/problem+json:
      - *Error
    '429':
      application/problem+json:
      - *Error
      Retry-After: header
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
GET /v1/jobs:
  operation: list_jobs
  takes:
    query status: [optional, value queued, value running, value succeeded, value failed, value cancelled]
    query limit: [optional, default 50, integer]
    query cursor: [optional, string]
  gives:
    '200':
      application/json:
      - jobs:
        - present
        - not null
        - list of:
          - *Job
        next: [present, string]
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '422':
      application/problem+json:
      - *Error
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
GET /v1/jobs/{id}:
  operation: get_job
  takes:
    path id: [required, string]
    query wait: [optional, default 0, number]
  gives:
    '200':
      application/json:
      - *Job
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '404':
      application/problem+json:
      - *Error
    '422':
      application/problem+json:
      - *Error
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
DELETE /v1/jobs/{id}:
  operation: delete_job
  takes:
    path id: [required, string]
  gives:
    '204': {}
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '404':
      application/problem+json:
      - *Error
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
POST /v1/jobs/{id}/cancel:
  operation: cancel_job
  takes:
    path id: [required, string]
  gives:
    '200':
      application/json:
      - *Job
    '202':
      application/json:
      - *Job
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '404':
      application/problem+json:
      - *Error
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
GET /v1/jobs/{id}/events:
  operation: follow_job
  takes:
    path id: [required, string]
  gives:
    '200':
      text/event-stream:
      - event: [present, not null, value progress, value done]
        data:
        - present
        - not null
        - *Job
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '404':
      application/problem+json:
      - *Error
    '503':
      application/problem+json:
      - *Error
      Retry-After: header
GET /v1/examples:
  operation: list_examples
  takes: {}
  gives:
    '200':
      application/json:
      - examples:
        - present
        - not null
        - list of:
          - name: [present, not null, string]
            title: [present, not null, string]
            description: [present, not null, string]
            route: [present, not null, string]
            url: [present, not null, string]
    '403':
      application/problem+json:
      - *Error
GET /v1/examples/{name}:
  operation: get_example
  takes:
    path name: [required, string]
  gives:
    '200':
      application/json: [object]
    '403':
      application/problem+json:
      - *Error
    '404':
      application/problem+json:
      - *Error
