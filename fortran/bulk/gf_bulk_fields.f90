!> Bulk microphysics on a model's arrays, in threads. The result does not depend on their number.
module gf_bulk_fields
  use gf_kinds, only: dp, wp
  use gf_lane_sums, only: lane_dot
  use gf_bulk_catalogue, only: cloud, graupel, ice, n_processes, n_water, to_number, vapour, width
  use gf_bulk_distributions, only: trace
  use gf_bulk_schemes, only: log_density_ratio, scheme_t
  use gf_bulk_step, only: is_inert, step_cells
  use gf_bulk_sedimentation, only: sediment
  implicit none
  private
  public :: step_fields

  integer, parameter :: span = 64*width  ! columns of one level that a thread takes at a time

contains

  !> The processes, then sedimentation. Arrays are (column, level), from the ground up; p and density may have one
  !> column, which then serves for all. The last dimension of water runs over the entries that the scheme carries.
  subroutine step_fields(scheme, dt, thickness, p, density, t, water, fallen, exner, intercept_cap, rates, fallen_ice, &
                         area, sedimentation)
    type(scheme_t), intent(in) :: scheme
    real(wp), intent(in) :: dt                                      ! [s]
    real(wp), intent(in) :: thickness(:)                            ! of each level [m]
    real(wp), intent(in), contiguous :: p(:, :)                     ! [Pa]
    real(wp), intent(in), contiguous :: density(:, :)               ! of dry air [kg m-3]
    real(wp), intent(inout), contiguous :: t(:, :)                  ! temperature or, with exner, theta [K]
    real(wp), intent(inout), contiguous :: water(:, :, :)           ! mixing ratios [kg kg-1], then numbers [kg-1]
    real(wp), intent(out) :: fallen(:)                              ! what left through the ground [kg m-2]
    real(wp), intent(in), optional :: exner(:)                      ! by level [1]
    real(wp), intent(in), optional, contiguous :: intercept_cap(:)  ! by column: see rain_evaporation [m-4]
    real(wp), intent(out), optional, contiguous :: rates(:, :, :)   ! by process [kg kg-1 s-1] or [kg-1 s-1]
    real(wp), intent(out), optional :: fallen_ice(:)                ! the frozen part of fallen [kg m-2]
    real(wp), intent(in), optional :: area(:)                       ! by level, of columns that narrow [1]
    logical, intent(in), optional :: sedimentation                  ! if false, each cell is a closed parcel
    real(wp) :: section(size(thickness))
    integer :: slot(n_water), n, levels, k, start, first
    logical :: falls
    logical, allocatable :: holds(:, :, :)  ! (species, block of columns, level)

    section = 1.0_wp
    if (present(area)) section = area
    falls = .true.
    if (present(sedimentation)) falls = sedimentation
    if (.not. falls) then
      fallen = 0.0_wp
      if (present(fallen_ice)) fallen_ice = 0.0_wp
    end if
    n = size(t, 1)
    levels = size(t, 2)
    slot = [(merge(count(scheme%carried(:k)), 0, scheme%carried(k)), k=1, n_water)]
    allocate (holds(cloud:graupel, 0:(n - 1)/width, levels))
    !$omp parallel if (n > 4*width) private(first)
    !$omp do collapse(2) schedule(dynamic)
    do k = 1, levels
      do start = 1, n, span
        do first = start, min(n, start + span - 1), width
          call react(first, k)
        end do
      end do
    end do
    !$omp end do
    !$omp do schedule(dynamic, 3)
    do first = 1, n, width
      if (falls) call fall(first)
    end do
    !$omp end do
    !$omp end parallel

  contains

    subroutine react(first, k)
      integer, intent(in) :: first, k
      real(wp), parameter :: round_off = 200.0_wp*epsilon(dt)  ! of a temperature [K]
      real(wp), dimension(width) :: pressure, air, held, temperature, cap
      real(wp) :: q(width, n_water), record(width, n_processes), before(width, vapour:graupel), factor
      integer :: j

      factor = 1.0_wp
      if (present(exner)) factor = exner(k)
      call load(size(p, 1), p(:, k), first, pressure)
      call load(n, t(:, k), first, held)
      temperature = factor*held
      do j = 1, n_water
        q(:, j) = 0.0_wp
        if (slot(j) > 0) call load(n, water(:, k, slot(j)), first, q(:, j))
      end do
      holds(:, first/width, k) = .false.
      if (.not. present(rates)) then
        if (is_inert(pressure, temperature, q)) return
      end if

      call load(size(density, 1), density(:, k), first, air)
      if (wp /= dp) before = q(:, vapour:graupel)
      cap = 0.0_wp
      if (present(intercept_cap)) call load(n, intercept_cap, first, cap)
      if (present(rates)) then
        call step_cells(scheme, dt, pressure, air, cap, temperature, q, record)
        do j = 1, n_processes
          call store(n, record(:, j), first, rates(:, k, j))
        end do
      else
        call step_cells(scheme, dt, pressure, air, cap, temperature, q)
      end if
      if (wp /= dp) call restore_water(min(width, n + 1 - first), air, before, q)
      ! Air that did not change stays bit for bit as it was.
      call store(n, merge(held, temperature/factor, abs(temperature - factor*held) < round_off), first, t(:, k))
      do j = 1, n_water
        if (slot(j) > 0) call store(n, q(:, j), first, water(:, k, slot(j)))
      end do
      do j = cloud, graupel
        holds(j, first/width, k) = count(q(:, j) > trace) > 0 .and. scheme%species(j)%max_speed > 0.0_wp
      end do
    end subroutine react

    subroutine fall(first)
      integer, intent(in) :: first
      real(wp), allocatable :: work(:, :)  ! too large for a thread's stack in a deep column

      allocate (work(width*levels, 7))
      call fall_with(first, work(:, 1), work(:, 2), work(:, 3), work(:, 4:5), work(:, 6:7))
    end subroutine fall

    subroutine fall_with(first, air, air_mass, log_ratio, amount, rate)
      integer, intent(in) :: first
      real(wp), intent(out), dimension(width, levels) :: air, air_mass, log_ratio  ! work space [as in sediment]
      real(wp), intent(out), dimension(width, 2, levels) :: amount, rate  ! [as in sediment]
      real(wp) :: pressure(width), landed(width, 2)  ! liquid, frozen
      integer :: s, k, top, bottom

      landed = 0.0_wp
      associate (has => holds(:, first/width, :))
        do k = 1, findloc(any(has, dim=1), .true., dim=1, back=.true.)
          call load(size(p, 1), p(:, k), first, pressure)
          call load(size(density, 1), density(:, k), first, air(:, k))
          air_mass(:, k) = air(:, k)*(thickness(k)*section(k))
          log_ratio(:, k) = log_density_ratio(scheme, pressure, air(:, k))
        end do
      end associate
      do s = cloud, graupel
        bottom = findloc(holds(s, first/width, :), .true., dim=1)
        top = findloc(holds(s, first/width, :), .true., dim=1, back=.true.)
        if (top == 0) cycle
        do k = 1, top
          call load(n, water(:, k, slot(s)), first, amount(:, 1, k))
          amount(:, 2, k) = 0.0_wp
          if (slot(s + to_number) > 0) call load(n, water(:, k, slot(s + to_number)), first, amount(:, 2, k))
        end do
        call sediment(scheme%species(s), dt, top, bottom, section, air_mass, air, log_ratio, amount, rate, &
                      landed(:, merge(2, 1, s >= ice)))
        do k = bottom, top
          call store(n, amount(:, 1, k), first, water(:, k, slot(s)))
          if (slot(s + to_number) > 0) call store(n, amount(:, 2, k), first, water(:, k, slot(s + to_number)))
        end do
      end do
      call store(n, landed(:, 1) + landed(:, 2), first, fallen)
      if (present(fallen_ice)) call store(n, landed(:, 2), first, fallen_ice)
    end subroutine fall_with
  end subroutine step_fields

  !> In single precision, a trace that joins a large amount is rounded away, and that is always a loss. The block's
  !> first cell gets back, as vapour, what all the cells in use have lost so.
  pure subroutine restore_water(used, density, before, water)
    integer, intent(in) :: used
    real(wp), intent(in) :: density(width)                   ! [kg m-3]
    real(wp), intent(in) :: before(width, vapour:graupel)    ! [kg kg-1]
    real(wp), intent(inout) :: water(width, vapour:graupel)  ! [kg kg-1]
    real(wp) :: lost(width)
    integer :: s

    lost = 0.0_wp
    do s = vapour, graupel
      lost = lost + (before(:, s) - water(:, s))
    end do
    lost(used + 1:) = 0.0_wp
    water(1, vapour) = water(1, vapour) + max(lane_dot(width, lost, density)/density(1), -water(1, vapour))
  end subroutine restore_water

  !> A block of a row of n, from first on. Past the end, the row's last value repeats.
  pure subroutine load(n, row, first, block)
    integer, intent(in) :: n, first
    real(wp), intent(in) :: row(n)  ! [any]
    real(wp), intent(out) :: block(width)  ! [any]

    if (first + width - 1 <= n) then
      block = row(first:first + width - 1)
    else
      block = row(n)
      if (first < n) block(:n - first + 1) = row(first:)
    end if
  end subroutine load

  pure subroutine store(n, block, first, row)
    integer, intent(in) :: n, first
    real(wp), intent(in) :: block(width)  ! [any]
    real(wp), intent(inout) :: row(n)  ! [any]

    if (first + width - 1 <= n) then
      row(first:first + width - 1) = block
    else
      row(first:) = block(:n - first + 1)
    end if
  end subroutine store
end module gf_bulk_fields
