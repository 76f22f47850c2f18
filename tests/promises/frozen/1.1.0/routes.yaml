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
            code: [not null, string]
            remedy:
            - not null
            - field: [present, not null, string]
              value: [not null, string]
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
POST /v1/regression:
  operation: regression
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - A:
        - required
        - list of list of number
        - list of list of number
        - list of list of null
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
        - &FlatArrayWithGaps
          shape: [required, list of integer]
          order: [optional, default "row", value row, value column]
          data: [required, list of number, list of null]
        y:
        - required
        - list of number
        - list of number
        - list of null
        - *FlatArray
        - *BinaryArray
        - *FlatArrayWithGaps
        A_std:
        - optional
        - number
        - list of number
        - list of list of number
        - list of number
        - list of null
        - list of list of number
        - list of list of null
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *FlatArrayWithGaps
        y_std:
        - optional
        - number
        - list of number
        - list of number
        - list of null
        - *FlatArray
        - *BinaryArray
        - *FlatArrayWithGaps
        samples: [optional, list of integer, list of string]
        keep: [optional, list of integer, list of string]
        intercept: [optional, default true, boolean]
        nonnegative: [optional, default false, boolean]
        seed: [optional, default 0, integer]
        column_names: [optional, list of string]
        baselines: [optional, list of string]
        options:
        - optional
        - &Options
          time_limit: [optional, number]
          max_iterations: [optional, integer]
          tolerance: [optional, default 1e-06, number]
          gap: [optional, default 0.0001, number]
          epsilon: [optional, number]
          delta: [optional, number]
      multipart/form-data:
      - file: [optional, binary]
        problem: [optional, string]
        A: [optional, binary]
        y: [optional, binary]
        A_std: [optional, binary]
        y_std: [optional, binary]
        samples: [optional, string]
        keep: [optional, string]
        intercept: [optional, boolean]
        nonnegative: [optional, boolean]
        seed: [optional, integer]
        column_names: [optional, string]
        baselines: [optional, string]
        options.time_limit: [optional, number]
        options.max_iterations: [optional, integer]
        options.tolerance: [optional, number]
        options.gap: [optional, number]
        options.epsilon: [optional, number]
        options.delta: [optional, number]
        target: [optional, string]
        columns: [optional, string]
        ignore: [optional, string]
        keep_columns: [optional, string]
        ignore_rows: [optional, string]
        keep_rows: [optional, string]
        missing: [optional, string]
        time: [optional, string]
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
        kind: [present, not null, value regression, value solve, value identify, value doa, value spectrum-sensing,
          value batch]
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
        - kind: [present, not null, value regression, value solve, value identify, value doa, value spectrum-sensing]
          total: [present, not null, integer]
          solved: [present, not null, integer]
          failed: [present, not null, integer]
          seconds: [present, not null, number]
        result:
        - present
        - &RegressionResult
          x: [present, not null, list of number]
          intercept: [present, not null, number]
          support: [present, not null, list of integer]
          x_std: [present, not null, list of number]
          intercept_std: [present, not null, number]
          inclusion: [present, not null, list of number]
          predictor:
          - present
          - not null
          - x: [present, not null, list of number]
            intercept: [present, not null, number]
            fill: [present, not null, list of number]
          held_out:
          - not null
          - rmse: [present, not null, number]
            baseline_rmse: [present, not null, number]
            y: [present, not null, list of number]
            predicted: [present, not null, list of number]
          A_std: [present, not null, list of number]
          column_std: [present, not null, list of number]
          residual_std: [present, not null, number]
          column_names: [not null, list of string]
          baselines: [not null, list of string]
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
        - &Result
          x:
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
          x_std:
          - not null
          - list of number
          - list of list of number
          - *ComplexValues
          intercept_std:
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
          certificate:
          - not null
          - version: [present, not null, integer]
            form: [present, not null, string]
            data: [present, not null, string]
            steps: [present, not null, string]
        - &IdentifyResult
          a:
          - present
          - not null
          - list of number
          - *ComplexValues
          b:
          - present
          - not null
          - list of list of number
          - *ComplexValues
          intercept:
          - present
          - not null
          - number
          - list of number
          - *ComplexValues
          a_std: [not null, list of number]
          b_std: [not null, list of list of number]
          intercept_std: [not null, number]
          poles:
          - not null
          - list of number
          - *ComplexValues
          noise:
          - present
          - not null
          - input_std: [present, not null, list of number]
            output_std: [present, not null, number]
            equation_std: [present, not null, number]
            estimated: [present, not null, list of string]
          fit: [present, not null, number]
          equations: [present, not null, integer]
          lambda: [not null, number]
          operating_point:
          - present
          - not null
          - list of number
          - *ComplexValues
          last_outputs:
          - present
          - not null
          - list of number
          - *ComplexValues
          excerpt:
          - present
          - not null
          - start: [present, not null, integer]
            modelled:
            - present
            - not null
            - list of number
            - *ComplexValues
            times: [present, not null, list of number]
            measured:
            - present
            - not null
            - list of number
            - *ComplexValues
            method: [present, not null, string]
            explained: [present, not null, number]
          cleaned_output:
          - not null
          - list of number
          - *ComplexValues
          cleaned_inputs:
          - not null
          - list of list of number
          - *ComplexValues
          output_name: [not null, string]
          input_names: [not null, list of string]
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
        - &DoaResult
          angles_deg: [present, not null, list of number]
          angle_std_deg: [present, not null, list of number]
          azimuths_deg: [not null, list of number]
          azimuth_std_deg: [not null, list of number]
          elevations_deg: [not null, list of number]
          elevation_std_deg: [not null, list of number]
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
          sky:
          - not null
          - x_deg: [present, not null, list of number]
            y_deg: [present, not null, list of number]
            beamformer: [present, not null, list of list of number]
          model_error: [not null, number]
          bad_elements: [present, not null, list of integer]
          band: [not null, list of number]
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
        - &SpectrumResult
          sources:
          - present
          - not null
          - list of:
            - position: [present, not null, list of number]
              position_std: [present, not null, number]
              band: [present, not null, integer]
              frequency: [present, not null, number]
              power: [present, not null, number]
              power_db: [not null, number]
          power_map:
          - present
          - not null
          - x: [present, not null, list of number]
            y: [present, not null, list of number]
            total: [present, not null, list of list of number]
            bands: [present, not null, list of integer]
            power: [present, not null, list of list of list of number]
          receivers: [present, not null, list of list of number]
          absent_receivers: [present, not null, list of integer]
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
        - kind: [present, not null, value regression, value solve, value identify, value doa, value spectrum-sensing]
          total: [present, not null, integer]
          solved: [present, not null, integer]
          failed: [present, not null, integer]
          seconds: [present, not null, number]
          termination: [present, not null, value completed, value cancelled, value failed, value time_limit,
            value memory_limit]
          warnings: [present, not null, list of string]
          results:
          - not null
          - list of:
            - &Outcome
              result:
              - present
              - *RegressionResult
              - *Result
              - *IdentifyResult
              - *DoaResult
              - *SpectrumResult
              error:
              - present
              - *Error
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
        - *FlatArray
        - *BinaryArray
        - *SparseArray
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
          samples: [optional, list of integer, list of string]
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
          joint: [optional, boolean]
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
        - *Options
        include: [optional, list of value perturbation, list of value std, list of value certificate]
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
        select.samples: [optional, string]
        solver: [optional, value descent, value alternating, value branch_and_bound, value bisection]
        noise.A_std: [optional, binary]
        noise.y_std: [optional, binary]
        structure.kind: [optional, value toeplitz, value hankel, value circulant, value columns]
        structure.A_atoms: [optional, binary]
        structure.y_atoms: [optional, binary]
        structure.directions: [optional, binary]
        structure.coefficients: [optional, value real, value complex]
        structure.joint: [optional, boolean]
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
        keep_columns: [optional, string]
        ignore_rows: [optional, string]
        keep_rows: [optional, string]
        missing: [optional, string]
        time: [optional, string]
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
POST /v1/identify:
  operation: identify
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - output:
        - required
        - list of number
        - list of number
        - list of null
        - *FlatArray
        - *BinaryArray
        - *ComplexArray
        - *FlatArrayWithGaps
        - &ComplexArrayWithGaps
          re: [required, list of number, list of null, list of list of number, list of list of null]
          im: [required, list of number, list of null, list of list of number, list of list of null]
        inputs:
        - optional
        - list of number
        - list of list of number
        - list of number
        - list of null
        - list of list of number
        - list of list of null
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *ComplexArray
        - *FlatArrayWithGaps
        - *ComplexArrayWithGaps
        output_lags:
        - optional
        - number
        - list of number
        - *FlatArray
        - *BinaryArray
        input_lags:
        - optional
        - number
        - list of number
        - *FlatArray
        - *BinaryArray
        noise:
        - optional
        - input_std:
          - optional
          - number
          - list of number
          - *FlatArray
          - *BinaryArray
          output_std: [optional, number]
          equation_std: [optional, number]
        lambda: [optional, number]
        experiments: [optional, list of integer, list of string]
        intercept: [optional, default true, boolean]
        include: [optional, list of value cleaned]
        output_name: [optional, string]
        input_names: [optional, list of string]
        options:
        - optional
        - *Options
      multipart/form-data:
      - file: [optional, binary]
        problem: [optional, string]
        output: [optional, binary]
        inputs: [optional, binary]
        output_lags: [optional, binary]
        input_lags: [optional, binary]
        noise.input_std: [optional, binary]
        noise.output_std: [optional, number]
        noise.equation_std: [optional, number]
        lambda: [optional, number]
        experiments: [optional, string]
        intercept: [optional, boolean]
        include: [optional, string]
        output_name: [optional, string]
        input_names: [optional, string]
        options.time_limit: [optional, number]
        options.max_iterations: [optional, integer]
        options.tolerance: [optional, number]
        options.gap: [optional, number]
        options.epsilon: [optional, number]
        options.delta: [optional, number]
        target: [optional, string]
        columns: [optional, string]
        ignore: [optional, string]
        keep_columns: [optional, string]
        ignore_rows: [optional, string]
        keep_rows: [optional, string]
        missing: [optional, string]
        time: [optional, string]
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
POST /v1/doa:
  operation: doa
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - snapshots:
        - optional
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
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        wavelength: [optional, number]
        covariance:
        - optional
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *ComplexArray
        snapshot_count: [optional, integer]
        signals:
        - optional
        - list of list of number
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        sample_rate: [optional, number]
        speed: [optional, number]
        band:
        - optional
        - list of number
        - *FlatArray
        - *BinaryArray
        channels:
        - optional
        - list of number
        - *FlatArray
        - *BinaryArray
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
        covariance: [optional, binary]
        snapshot_count: [optional, integer]
        signals: [optional, binary]
        sample_rate: [optional, number]
        speed: [optional, number]
        band: [optional, binary]
        channels: [optional, binary]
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
        keep_columns: [optional, string]
        ignore_rows: [optional, string]
        keep_rows: [optional, string]
        missing: [optional, string]
        time: [optional, string]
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
        - list of list of number
        - list of list of null
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *FlatArrayWithGaps
        psd:
        - required
        - list of number
        - list of list of number
        - list of number
        - list of null
        - list of list of number
        - list of list of null
        - *FlatArray
        - *BinaryArray
        - *SparseArray
        - *FlatArrayWithGaps
        unit: [optional, value linear, value dB]
        noise_floor:
        - optional
        - number
        - list of number
        - list of number
        - list of null
        - *FlatArray
        - *BinaryArray
        - *FlatArrayWithGaps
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
        - list of number
        - list of null
        - *FlatArray
        - *BinaryArray
        - *FlatArrayWithGaps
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
        unit: [optional, value linear, value dB]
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
        keep_columns: [optional, string]
        ignore_rows: [optional, string]
        keep_rows: [optional, string]
        missing: [optional, string]
        time: [optional, string]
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
POST /v1/batch:
  operation: batch
  takes:
    header Prefer: [optional, string]
    header Idempotency-Key: [optional, string]
    body:
    - required
    - application/json:
      - kind: [optional, default "solve", value regression, value solve, value identify, value doa, value
            spectrum-sensing]
        common: [optional, object]
        problems: [optional, list of object]
        stacked: [optional, object]
      multipart/form-data:
      - kind: [optional, default "solve", value regression, value solve, value identify, value doa, value
            spectrum-sensing]
        problem: [optional, string]
        file: [optional, list of binary]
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
POST /v1/inspect:
  operation: inspect
  takes:
    body:
    - required
    - multipart/form-data:
      - target: [optional, string]
        columns: [optional, string]
        ignore: [optional, string]
        keep_columns: [optional, string]
        ignore_rows: [optional, string]
        keep_rows: [optional, string]
        missing: [optional, string]
        time: [optional, string]
        sheet: [optional, string]
        skip_rows: [optional, integer]
        header: [optional, boolean]
        decimal: [optional, value ., 'value ,']
        encoding: [optional, string]
        transpose: [optional, string]
        file: [required, binary]
        kind: [optional, default "solve", value regression, value solve, value identify, value doa, value
            spectrum-sensing]
  gives:
    '200':
      application/json:
      - files:
        - present
        - not null
        - list of:
          - name: [present, not null, string]
            variables:
            - present
            - not null
            - list of:
              - name: [present, not null, string]
                type: [present, not null, value table, value real, value complex, value sparse, value
                    text, value list, value unusable]
                shape: [present, not null, list of integer]
                rows_used:
                - present
                - not null
                - list of:
                  - &RowRange
                    first: [present, not null, integer]
                    last: [present, not null, integer]
                    role: [present, not null, string]
                rows_skipped:
                - present
                - not null
                - list of:
                  - *RowRange
                columns:
                - present
                - not null
                - list of:
                  - number: [present, not null, integer]
                    name: [present, not null, string]
                    key: [present, not null, string]
                    type: [present, not null, value number, value boolean, value date, value text, value
                        empty]
                    role: [present, not null, value target, value predictor, value category, value data,
                      value label, value other, value ignored, value unused]
                    missing: [present, not null, integer]
                    values: [present, not null, list of string]
                warnings: [present, not null, list of string]
                errors: [present, not null, list of string]
            warnings: [present, not null, list of string]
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
GET /v1/jobs/{id}/results:
  operation: get_results
  takes:
    path id: [required, string]
    query offset: [optional, default 0, integer]
    query limit: [optional, default 1000, integer]
  gives:
    '200':
      application/json:
      - total: [present, not null, integer]
        offset: [present, not null, integer]
        next: [present, integer]
        results:
        - present
        - not null
        - list of:
          - *Outcome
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
GET /v1/jobs/{id}/arrays:
  operation: get_arrays
  takes:
    path id: [required, string]
    query fields: [optional, default "", string]
    query offset: [optional, default 0, integer]
    query limit: [optional, integer]
  gives:
    '200':
      application/octet-stream: [binary]
    '401':
      application/problem+json:
      - *Error
    '403':
      application/problem+json:
      - *Error
    '404':
      application/problem+json:
      - *Error
    '413':
      application/problem+json:
      - *Error
    '422':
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
