!> The direct solution of div(density grad phi) = source, with no gradient across the top, the bottom and sides that
!> are not periodic. Transforms to the eigenvectors in z and in y leave one tridiagonal system along x for each pair of
!> modes, so any number of cells is as fast as any other. Threads are shared as in gf_anelastic.
module gf_pressure_solver
  use gf_kinds, only: dp, lanes, wp
  use gf_transport_grids, only: grid_t, periodic_boundary, x_axis, y_axis
  use gf_vertical_modes, only: find_vertical_modes
  implicit none
  private
  public :: make_solver, solve_pressure

  integer, parameter :: group = 4        ! modes that are worked on together
  integer, parameter :: batch = 6*lanes  ! columns that are

  !> Rows are padded with zeros to whole vectors, and modes to whole groups.
  type, public :: solver_t
    integer :: n(3)
    logical :: periodic                           ! in x
    real(wp), allocatable :: to_modes(:, :)       ! (level, mode), times dx^2 dz [m4 kg-1/2]
    real(wp), allocatable :: from_modes(:, :)     ! (mode, level) [m kg-1/2]
    ! Each wave in y is even or odd about the middle, so half of the rows define it.
    real(wp), allocatable :: to_waves(:, :, :)    ! (row, wave, even or odd) [1]
    real(wp), allocatable :: from_waves(:, :, :)  ! (wave, row, even or odd) [1]
    real(wp), allocatable :: pivot(:, :, :)       ! (column, wave, mode): the inverse pivots of the elimination [1]
    real(wp), allocatable :: wrap(:, :, :)        ! (column, wave, mode): the response to joining the two sides [1]
    real(wp), allocatable :: before(:), after(:)  ! by column, if axisymmetric: see factorise [1]
    real(wp), allocatable :: field(:, :, :)       ! (column, row, level): the source [kg m-3 s-2], then phi [m2 s-2]
    real(wp), allocatable :: modes(:, :, :)       ! (column, row, mode) [kg1/2 m s-2]
  end type solver_t

contains

  pure subroutine make_solver(grid, solver)
    type(grid_t), intent(in) :: grid
    type(solver_t), intent(out) :: solver
    real(dp), allocatable :: vectors(:, :), of_mode(:), of_wave(:)
    integer :: m, wave, constant, columns, levels

    solver%n = grid%n
    solver%periodic = grid%boundary(x_axis) == periodic_boundary
    columns = whole(grid%n(1), lanes)
    levels = whole(grid%n(3), group)
    allocate (solver%field(columns, grid%n(2), levels), solver%modes(columns, grid%n(2), levels), source=0.0_wp)
    allocate (solver%to_modes(levels, levels), solver%from_modes(levels, levels), source=0.0_wp)
    associate (nz => grid%n(3), dx => real(grid%spacing(1), dp))
      allocate (vectors(nz, nz), of_mode(nz))
      call find_vertical_modes(grid, vectors, of_mode, constant)
      do m = 1, nz
        solver%to_modes(:nz, m) = real(dx**2*grid%dz*vectors(:, m), wp)
        solver%from_modes(:nz, m) = real(vectors(m, :), wp)
      end do
      of_wave = [0.0_dp]
      if (grid%last_axis == y_axis) call make_waves(grid, solver, of_wave)

      allocate (solver%pivot(columns, size(of_wave), levels), source=0.0_wp)
      do m = 1, nz
        do wave = 1, size(of_wave)
          call factorise(grid, dx**2*(of_mode(m) + of_wave(wave)), m == constant .and. wave == 1, &
                         solver%pivot(:, wave, m), solver%before, solver%after)
        end do
      end do
    end associate
    if (solver%periodic) call join_sides(solver)
  end subroutine make_solver

  !> The least multiple of size that holds count.
  pure integer function whole(count, size)
    integer, intent(in) :: count, size
    whole = size*((count + size - 1)/size)
  end function whole

  !> The eigenvectors of the second difference in y: cosines about the middle, the first of them constant, then sines.
  !> Between periodic sides a sine has whole wavelengths, and between others an odd number of halves.
  pure subroutine make_waves(grid, solver, values)
    type(grid_t), intent(in) :: grid
    type(solver_t), intent(inout) :: solver
    real(dp), allocatable, intent(out) :: values(:)  ! [m-2]
    real(dp), parameter :: pi = acos(-1.0_dp)  ! [1]
    real(dp) :: y(grid%n(2)), vector(grid%n(2)), wavenumber
    integer :: j, wave, odd, ny, rows, half

    ny = grid%n(2)
    rows = (ny + 1)/2
    half = whole(rows, group)
    y = [(j - 0.5_dp*(ny + 1), j=1, ny)]
    allocate (solver%to_waves(half, half, 0:1), solver%from_waves(half, half, 0:1), source=0.0_wp)
    allocate (values(2*half), source=-1.0_dp)  ! a wave that only pads has no source, and any value that is not zero
    do odd = 0, 1
      do wave = 1, (ny + 1 - odd)/2
        if (odd == 0) then
          wavenumber = 2*(wave - 1)*pi/ny
          vector = cos(wavenumber*y)
        else
          wavenumber = (2*wave - merge(0, 1, grid%boundary(y_axis) == periodic_boundary))*pi/ny
          vector = sin(wavenumber*y)
        end if
        solver%to_waves(:rows, wave, odd) = real(vector(:rows)/norm2(vector), wp)
        solver%from_waves(wave, :rows, odd) = solver%to_waves(:rows, wave, odd)
        values(odd*half + wave) = -(2.0_dp*sin(0.5_dp*wavenumber)/grid%spacing(2))**2
      end do
    end do
    ! A middle row is its own partner, so the sum over a pair counts it twice.
    if (mod(ny, 2) == 1) solver%to_waves(rows, :, 0) = 0.5_wp*solver%to_waves(rows, :, 0)
  end subroutine make_waves

  !> The pivots of one system along x. About an axis, its off-diagonals are the radii of the cells' sides. Scaling the
  !> source by before and the solution by after makes them 1, as they are without an axis.
  pure subroutine factorise(grid, eigenvalue, singular, pivot, before, after)
    type(grid_t), intent(in) :: grid
    real(dp), intent(in) :: eigenvalue  ! of the mode and the wave together, times dx^2 [1]
    logical, intent(in) :: singular     ! known only up to a constant. The last pivot then stays zero, which pins it.
    real(wp), intent(inout) :: pivot(:)  ! [1]
    real(wp), allocatable, intent(out) :: before(:), after(:)  ! [1]
    real(dp) :: cell, inner, outer  ! the radii of a cell and of its sides over dx, or 1; a closed side has 0
    real(dp) :: scale, inverse
    integer :: i, nx

    nx = grid%n(1)
    if (grid%axisymmetric) allocate (before(nx), after(nx))
    inner = 0.0_dp
    scale = 1.0_dp
    inverse = 0.0_dp
    do i = 1, nx
      cell = merge(i - 0.5_dp, 1.0_dp, grid%axisymmetric)
      outer = merge(cell + 0.5_dp, 1.0_dp, grid%axisymmetric)
      if (i == nx) outer = 0.0_dp
      if (i > 1) scale = 1.0_dp/(scale*inner)
      if (grid%axisymmetric) before(i) = real(scale*cell, wp)
      if (grid%axisymmetric) after(i) = real(scale, wp)
      if (i == nx .and. singular) exit
      inverse = 1.0_dp/(scale**2*(cell*eigenvalue - (inner + outer)) - inverse)
      pivot(i) = real(inverse, wp)
      inner = outer
    end do
  end subroutine factorise

  !> Joining the sides changes each system by a matrix of rank one (Sherman and Morrison 1950).
  pure subroutine join_sides(solver)
    type(solver_t), intent(inout) :: solver
    integer :: m, wave

    allocate (solver%wrap, mold=solver%pivot)
    associate (nx => solver%n(1), wrap => solver%wrap)
      wrap = 0.0_wp
      wrap(1, :, :) = 1.0_wp
      wrap(nx, :, :) = -1.0_wp
      call eliminate(nx, size(wrap, 1), size(wrap)/size(wrap, 1), solver%pivot, wrap)
      do m = 1, size(wrap, 3)
        do wave = 1, size(wrap, 2)
          wrap(:, wave, m) = wrap(:, wave, m)/(1.0_wp - (wrap(1, wave, m) - wrap(nx, wave, m)))
        end do
      end do
    end associate
  end subroutine join_sides

  !> Replace the source in solver%field by phi.
  subroutine solve_pressure(solver)
    type(solver_t), intent(inout) :: solver
    real(wp), allocatable :: pairs(:, :, :), waves(:, :, :)
    integer :: m

    call transform_levels(solver%field, solver%to_modes, solver%modes)
    if (solver%n(2) == 1) then
      !$omp do schedule(static)
      do m = 1, size(solver%modes, 3), group
        call solve_along_x(solver, m, group, solver%modes(:, :, m:m + group - 1))
      end do
      !$omp end do
    else
      allocate (pairs(size(solver%modes, 1), size(solver%to_waves, 1), 0:1), source=0.0_wp)
      allocate (waves, mold=pairs)
      !$omp do schedule(static)
      do m = 1, solver%n(3)
        call solve_mode(solver, m, pairs, waves, solver%modes(:, :, m))
      end do
      !$omp end do
    end if
    call transform_levels(solver%modes, solver%from_modes, solver%field)
  end subroutine solve_pressure

  subroutine transform_levels(field, matrix, transformed)
    real(wp), intent(in), contiguous :: field(:, :, :), matrix(:, :)  ! [any]
    real(wp), intent(inout), contiguous :: transformed(:, :, :)       ! [any]
    integer :: j, columns

    columns = size(field, 1)*size(field, 2)
    !$omp do schedule(static)
    do j = 1, columns, batch
      call multiply(columns, size(matrix, 1), j, field, matrix, transformed)
    end do
    !$omp end do
  end subroutine transform_levels

  !> Vertical mode m: to the waves in y, along x, and back.
  pure subroutine solve_mode(solver, m, pairs, waves, mode)
    type(solver_t), intent(in) :: solver
    integer, intent(in) :: m
    real(wp), intent(inout), contiguous :: pairs(:, :, 0:), waves(:, :, 0:)  ! work space [kg1/2 m s-2]
    real(wp), intent(inout), contiguous :: mode(:, :)                        ! [kg1/2 m s-2]
    integer :: j, odd

    associate (columns => size(mode, 1), ny => solver%n(2), half => size(pairs, 2))
      do j = 1, (ny + 1)/2
        pairs(:, j, 0) = mode(:, j) + mode(:, ny + 1 - j)
        pairs(:, j, 1) = mode(:, j) - mode(:, ny + 1 - j)
      end do
      do odd = 0, 1
        do j = 1, columns, batch
          call multiply(columns, half, j, pairs(:, :, odd), solver%to_waves(:, :, odd), waves(:, :, odd))
        end do
      end do
      call solve_along_x(solver, m, 1, waves)
      do odd = 0, 1
        do j = 1, columns, batch
          call multiply(columns, half, j, waves(:, :, odd), solver%from_waves(:, :, odd), pairs(:, :, odd))
        end do
      end do
      do j = 1, (ny + 1)/2
        mode(:, ny + 1 - j) = pairs(:, j, 0) - pairs(:, j, 1)
        mode(:, j) = pairs(:, j, 0) + pairs(:, j, 1)
      end do
    end associate
  end subroutine solve_mode

  !> The systems of all the waves of count modes, from first on.
  pure subroutine solve_along_x(solver, first, count, x)
    type(solver_t), intent(in) :: solver
    integer, intent(in) :: first, count
    real(wp), intent(inout) :: x(size(solver%pivot, 1), size(solver%pivot, 2), count)  ! [kg1/2 m s-2]
    integer :: m, wave

    associate (nx => solver%n(1), waves => size(x, 2))
      do m = 1, merge(count, 0, allocated(solver%before))
        x(:nx, 1, m) = solver%before*x(:nx, 1, m)
      end do
      call eliminate(nx, size(x, 1), waves*count, solver%pivot(:, :, first:first + count - 1), x)
      do m = 1, merge(count, 0, allocated(solver%after))
        x(:nx, 1, m) = solver%after*x(:nx, 1, m)
      end do
      if (.not. solver%periodic) return
      do m = 1, count
        do wave = 1, waves
          x(:, wave, m) = x(:, wave, m) + (x(1, wave, m) - x(nx, wave, m))*solver%wrap(:, wave, first + m - 1)
        end do
      end do
    end associate
  end subroutine solve_along_x

  !> c = a b, for a batch of rows from first on. The sums for a vector of rows and four columns stay in registers.
  pure subroutine multiply(n, inner, first, a, b, c)
    integer, intent(in) :: n, inner, first
    real(wp), intent(in) :: a(n, inner), b(inner, inner)  ! [any]
    real(wp), intent(inout) :: c(n, inner)                ! [any]
    real(wp) :: rows(lanes, inner, min(batch, n + 1 - first)/lanes)
    real(wp), dimension(lanes) :: sum_1, sum_2, sum_3, sum_4
    integer :: i, k, m, strip, start

    do k = 1, inner
      do strip = 1, size(rows, 3)
        rows(:, k, strip) = a(first + (strip - 1)*lanes:first + strip*lanes - 1, k)
      end do
    end do
    do m = 0, inner - 1, group
      do strip = 1, size(rows, 3)
        sum_1 = 0.0_wp
        sum_2 = 0.0_wp
        sum_3 = 0.0_wp
        sum_4 = 0.0_wp
        do k = 1, inner
          !$omp simd
          do i = 1, lanes
            sum_1(i) = sum_1(i) + rows(i, k, strip)*b(k, m + 1)
            sum_2(i) = sum_2(i) + rows(i, k, strip)*b(k, m + 2)
            sum_3(i) = sum_3(i) + rows(i, k, strip)*b(k, m + 3)
            sum_4(i) = sum_4(i) + rows(i, k, strip)*b(k, m + 4)
          end do
        end do
        start = first + (strip - 1)*lanes
        c(start:start + lanes - 1, m + 1) = sum_1
        c(start:start + lanes - 1, m + 2) = sum_2
        c(start:start + lanes - 1, m + 3) = sum_3
        c(start:start + lanes - 1, m + 4) = sum_4
      end do
    end do
  end subroutine multiply

  !> The Thomas algorithm with off-diagonals of 1, for a group of systems at once.
  pure subroutine eliminate(nx, columns, systems, pivot, x)
    integer, intent(in) :: nx, columns, systems
    real(wp), intent(in) :: pivot(columns, group, systems/group)  ! [1]
    real(wp), intent(inout) :: x(columns, group, systems/group)   ! [any]
    real(wp) :: last(group)
    integer :: i, j

    do j = 1, systems/group
      last = 0.0_wp
      do i = 1, nx
        last = (x(i, :, j) - last)*pivot(i, :, j)
        x(i, :, j) = last
      end do
      do i = nx - 1, 1, -1
        last = x(i, :, j) - pivot(i, :, j)*last
        x(i, :, j) = last
      end do
    end do
  end subroutine eliminate
end module gf_pressure_solver
