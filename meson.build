project('gustfront', 'c',
        meson_version: '>=1.3',
        default_options: ['buildtype=release', 'b_lto=true', 'fortran_std=f2018'])

if not add_languages('fortran', required: false, native: false)
  error('gustfront needs a Fortran compiler. Install one with "sudo apt-get install gfortran" (Debian, Ubuntu), '
        + '"sudo dnf install gcc-gfortran" (Fedora) or "brew install gcc" (macOS), and try again.')
endif

if get_option('python')
  py = import('python').find_installation(pure: false)
  install_subdir('python/gustfront', install_dir: py.get_install_dir(), install_tag: 'python-runtime',
                 exclude_files: '_commit.py')
  install_subdir('namelists', install_dir: py.get_install_dir() / 'gustfront', install_tag: 'python-runtime')

  # Nothing that is compiled depends on the commit. --git-dir keeps git from finding a repository around an sdist.
  commit = vcs_tag(input: 'python/gustfront/_commit.py', output: 'commit.txt', replace_string: '$Format:%h$',
                   command: ['git', '--git-dir=.git', 'describe', '--always', '--dirty', '--exclude=*'],
                   fallback: 'unknown')
  # vcs_tag installs its own output only from meson 1.7 on.
  custom_target(input: commit, output: '_commit.py',
                command: [py, '-c', 'import shutil, sys; shutil.copy(*sys.argv[1:])', '@INPUT@', '@OUTPUT@'],
                install: true, install_dir: py.get_install_dir() / 'gustfront', install_tag: 'python-runtime')
endif
version = import('fs').read('pyproject.toml').split('\nversion = "')[1].split('"')[0]

subdir('fortran')
