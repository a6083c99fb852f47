# The Python extension: the library and its wrappers, built once for each level of processor.
cloud_arguments = files('gf_cloud_runs.f90', 'gf_named_values.f90', 'gf_scheme_arguments.f90')
argument_sources = cloud_arguments + files('gf_downdraft_arguments.f90')
# Only these are seen by f2py.
cloud_api = files('api_cloud.f90', 'api_downburst.f90', 'api_squall_line.f90')
api_sources = cloud_api + files(
  'api_bulk.f90',
  'api_conservative.f90',
  'api_constants.f90',
  'api_downdraft.f90',
  'api_downdraft_setup.f90',
  'api_echo.f90',
  'api_ice_growth.f90',
  'api_kinematic.f90',
  'api_particles.f90',
  'api_steady_water.f90',
  'api_stone.f90',
  'api_thermodynamics.f90',
  'api_transport.f90',
)

cc = meson.get_compiler('c')
variants = {'base': []}
if host_machine.cpu_family() == 'x86_64' and fc.has_argument('-march=x86-64-v4') and cc.links(
  'int main(void) { return __builtin_cpu_supports("x86-64-v4"); }', name: 'processor levels',
)
  levels = {'base': [], 'v3': ['-march=x86-64-v3'], 'v4': ['-march=x86-64-v4', '-mprefer-vector-width=512']}
  variants = {}
  foreach name : get_option('variants')
    variants += {name: levels[name]}
  endforeach
endif
py.extension_module('_cpu', 'cpu.c', subdir: 'gustfront', install: true,
                    c_args: variants.has_key('v3') or variants.has_key('v4') ? ['-DX86_LEVELS'] : [])

numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true).stdout().strip()
f2py_include = run_command(py, '-c', 'import numpy.f2py as f; print(f.get_include())', check: true).stdout().strip()
numpy_args = ['-I' + numpy_include, '-I' + f2py_include, '-DNPY_NO_DEPRECATED_API=NPY_1_9_API_VERSION']
f2py_support = custom_target(
  output: 'fortranobject.c',
  command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', f2py_include / 'fortranobject.c', '@OUTPUT@'],
)

# The wrappers have no OpenMP directives. Its flag is kept from their C, since Apple's compiler rejects it.
openmp_runtime = openmp.partial_dependency(link_args: true, links: true)

# The whole library in double precision, and the cloud model again in single.
extensions = {
  '_core_': {'physics': physics, 'models': models + argument_sources, 'api': api_sources,
             'kinds': 'double.f2cmap', 'flags': []},
  '_single_': {'physics': cloud_physics, 'models': cloud_models + cloud_arguments, 'api': cloud_api,
               'kinds': 'single.f2cmap', 'flags': ['-DGF_SINGLE']},
}
foreach variant, processor : variants
  foreach prefix, parts : extensions
    name = prefix + variant
    flags = tuning + processor
    inlined = static_library(name + '_physics', parts['physics'], fortran_args: flags + inlining + parts['flags'],
                             dependencies: openmp, pic: true)
    library = static_library(name, parts['models'], fortran_args: flags + no_inlining, link_with: inlined,
                             dependencies: openmp, pic: true)
    wrappers = custom_target(
      input: [files(parts['kinds']), parts['api']],
      output: [name + 'module.c', name + '-f2pywrappers2.f90'],
      command: [py, '-m', 'numpy.f2py', '--quiet', '--lower', '-m', name, '--build-dir', '@OUTDIR@',
                '--f2cmap', '@INPUT@'],
    )
    py.extension_module(
      name, [parts['api'], wrappers, f2py_support],
      c_args: numpy_args, fortran_args: flags + inlining, link_args: flags + inlining,
      link_with: [library, inlined], link_language: 'fortran', dependencies: openmp_runtime,
      subdir: 'gustfront', install: true,
    )
  endforeach
endforeach
