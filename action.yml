name: Set up Scoria
description: Makes Scoria, a Vulkan driver that runs on the CPU, the only driver of a Linux job.

inputs:
  flags:
    description: Flags of `scoria env`, such as `--log error --threads 4`.
    default: ""
  packages:
    description: A folder with a tarball from `packaging/build`. By default one is built, and cached.
    default: ""

runs:
  using: composite
  steps:
    - id: sources
      if: inputs.packages == ''
      shell: bash
      working-directory: ${{ github.action_path }}
      run: |
        hash=$({ getconf GNU_LIBC_VERSION; find . -type f ! -path './.git/*' ! -path './target/*' -exec sha256sum {} + | sort; } | sha256sum)
        echo "hash=${hash%% *}" >>"$GITHUB_OUTPUT"
    - if: inputs.packages == ''
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/scoria-packages
        key: scoria-${{ runner.arch }}-${{ steps.sources.outputs.hash }}
    - shell: bash
      env:
        FLAGS: ${{ inputs.flags }}
        PACKAGES: ${{ inputs.packages }}
      run: |
        read -ra flags <<<"$FLAGS"
        "$GITHUB_ACTION_PATH/packaging/set-up-job" "${PACKAGES:-$RUNNER_TEMP/scoria-packages}" "${flags[@]}"
