# The physics, whose formulae are inlined from module to module. The cloud model's also compiles in single precision.
cloud_physics = files(
  'base/gf_constants.f90',
  'base/gf_kinds.F90',
  'base/gf_lane_sums.f90',
  'base/gf_moist_air.f90',
  'base/gf_status.f90',
  'base/gf_thermodynamics.f90',
  'bulk/gf_bulk_catalogue.f90',
  'bulk/gf_bulk_cells.f90',
  'bulk/gf_bulk_collection.f90',
  'bulk/gf_bulk_distributions.f90',
  'bulk/gf_bulk_evaporation.f90',
  'bulk/gf_bulk_fields.f90',
  'bulk/gf_bulk_ice_collisions.f90',
  'bulk/gf_bulk_ice_growth.f90',
  'bulk/gf_bulk_melting.f90',
  'bulk/gf_bulk_rates.f90',
  'bulk/gf_bulk_schemes.f90',
  'bulk/gf_bulk_sedimentation.f90',
  'bulk/gf_bulk_step.f90',
  'bulk/gf_bulk_warm_rain.f90',
)
physics = cloud_physics + files(
  'base/gf_environments.f90',
  'base/gf_slopes.f90',
  'bin/gf_bin_echo.f90',
  'bin/gf_bin_grids.f90',
  'bin/gf_bin_particles.f90',
  'bin/gf_bin_rain.f90',
  'bin/gf_bin_spectra_legacy.f90',
  'bin/gf_bin_stones.f90',
  'bin/gf_single_particles.f90',
  'bulk/gf_bulk_reflectivity.f90',
  'models/downdraft/gf_column_bins.f90',
  'models/downdraft/gf_column_dynamics.f90',
  'models/downdraft/gf_column_transport.f90',
  'models/downdraft/gf_downdraft_column.f90',
  'models/downdraft/gf_downdraft_conservative.f90',
  'models/downdraft/gf_downdraft_legacy.f90',
  'models/downdraft/gf_downdraft_setup.f90',
  'models/downdraft/gf_downdraft_source.f90',
  'models/steady_water/gf_steady_water.f90',
)
# What is built on it, and gains nothing by inlining across modules.
cloud_models = files(
  'dynamics/gf_anelastic.f90',
  'dynamics/gf_forces.f90',
  'dynamics/gf_momentum.f90',
  'dynamics/gf_open_sides.f90',
  'dynamics/gf_pressure_solver.f90',
  'dynamics/gf_turbulence.f90',
  'dynamics/gf_vertical_modes.f90',
  'models/cloud/gf_cloud_model.f90',
  'models/cloud/gf_cloud_state.f90',
  'models/downburst/gf_downburst.f90',
  'models/squall_line/gf_squall_line.f90',
  'transport/gf_fluxes.f90',
  'transport/gf_positivity.f90',
  'transport/gf_transport.f90',
  'transport/gf_transport_grids.f90',
)
models = cloud_models + files(
  'bulk/gf_bulk_presets.f90',
  'models/kinematic/gf_kinematic.f90',
)

fc = meson.get_compiler('fortran')

# -ffast-math is left out: it hides NaN and flushes denormals in the whole process.
# -fstack-arrays keeps small work arrays off the heap, so any array of a whole grid must be allocatable.
tuning = fc.get_supported_arguments(
  '-fno-trapping-math', '-fno-semantic-interposition', '-frecursive', '-fstack-arrays',
  '-fno-tree-loop-distribute-patterns',  # short loops do not become calls of memcpy
  '--param=max-completely-peel-times=8',  # a block's loop that is unrolled first no longer vectorises
  '-fno-loop-unroll-and-jam',  # it would take a matrix product's sums out of their registers
)
# Elemental procedures of other modules vectorise only when inlined, which takes LTO and a high limit. That is slow to
# compile, so the rest does without.
inlining = fc.get_supported_arguments('-finline-limit=2000', '-fschedule-insns', '-fsched-pressure')
no_inlining = fc.get_supported_arguments('-fno-lto', '-fno-inline-arg-packing')
# gfortran warns, wrongly, of every assignment to an allocatable component.
tuning += fc.get_supported_arguments('-Wno-uninitialized', '-Wno-maybe-uninitialized')
if get_option('checked')
  tuning += ['-O1', '-g', '-fcheck=bounds,do,mem,pointer', '-finit-real=snan']
endif

openmp = dependency('openmp', language: 'fortran')

if get_option('python')
  subdir('api')
else
  library = shared_library('gustfront', physics + models, fortran_args: tuning + inlining,
                           link_args: tuning + inlining, dependencies: openmp, version: version, install: true)
  import('pkgconfig').generate(library, version: version, subdirs: 'gustfront',
                               description: 'Cloud microphysics, transport and downdraft models, in Fortran')
  meson.add_install_script(
    'sh', '-c', 'cd "$MESON_INSTALL_DESTDIR_PREFIX" && mkdir -p "$1" && cp "$0"/gf_*.mod "$1"',
    library.full_path() + '.p', get_option('includedir') / 'gustfront',
  )
endif
