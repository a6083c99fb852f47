!> Conservative transport of a quantity per kg of air: fifth-order upwind fluxes and three Runge-Kutta stages (Wicker
!> and Skamarock 2002). To keep a quantity positive, the last stage scales down the fluxes that would take more from a
!> cell than it holds, which leaves smooth fields alone while the Courant numbers out of a cell add up to less than 1.
!> An empty cell then gives nothing, so only the points within a halo of some that hold anything are worked on.
!> Threads may carry different fields at once, each with its own work space.
module gf_transport
  use gf_kinds, only: dp, wp
  use gf_transport_grids, only: centres, fill_halo, fill_inflow, grid_t, halo, open_boundary, pad, periodic_boundary, &
                                unpad, x_axis, y_axis, z_axis
  use gf_fluxes, only: apply_fluxes, fluxes_t, make_fluxes, scalar_flux, stage_fraction
  use gf_positivity, only: admit_inflow, begin_level, finish_level, limit_outflow, scale_between_levels, side_inflow
  implicit none
  private
  public :: make_workspace, make_steady_wind, advect

  type, public :: workspace_t
    real(wp), allocatable :: stages(:, :, :)  ! padded: the field as each stage finds it, and zero between calls [q]
    type(fluxes_t) :: fluxes
    integer, allocatable :: first(:), last(:)  ! by level 0:nz + 1, the span of points that is worked on
  end type workspace_t

contains

  pure subroutine make_workspace(grid, work)
    type(grid_t), intent(in) :: grid
    type(workspace_t), intent(out) :: work

    allocate (work%stages(grid%points, 1 - halo:grid%n(3) + halo, 3), source=0.0_wp)
    allocate (work%first(0:grid%n(3) + 1), work%last(0:grid%n(3) + 1))
    call make_fluxes(grid, work%fluxes)
  end subroutine make_workspace

  !> The wind that advect takes, from mass fluxes that are free of divergence. With ny = 1, flow_y is not used.
  pure subroutine make_steady_wind(grid, flow_x, flow_y, flow_z, wind)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in), contiguous :: flow_x(:, :, :), flow_y(:, :, :), flow_z(:, :, 0:)  ! [kg m-2 s-1]
    real(wp), allocatable, intent(out) :: wind(:, :, :, :)                                  ! [m s-1]
    integer :: k

    allocate (wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis, 1), source=0.0_wp)
    do k = 0, grid%n(3)
      call pad(grid, z_axis, flow_z(:, :, k), wind(:, k, z_axis, 1))
      wind(:, k, z_axis, 1) = wind(:, k, z_axis, 1)/grid%density_w(k)
    end do
    do k = 1, grid%n(3)
      call pad(grid, x_axis, flow_x(:, :, k), wind(:, k, x_axis, 1))
      if (grid%last_axis == y_axis) call pad(grid, y_axis, flow_y(:, :, k), wind(:, k, y_axis, 1))
      wind(:, k, :y_axis, 1) = wind(:, k, :y_axis, 1)/grid%density(k)
    end do
  end subroutine make_steady_wind

  !> One step of q, whose unit is [q]. entered is what came in through the boundaries, less what left.
  pure subroutine advect(grid, wind, dt, positive, work, q, entered, inflow, diffusivity)
    type(grid_t), intent(in) :: grid
    ! Padded, by (point, level, axis, stage). A steady wind has one stage.
    real(wp), intent(in), contiguous :: wind(:, :, :, :)  ! [m s-1]
    real(wp), intent(in) :: dt                            ! [s]
    logical, intent(in) :: positive
    type(workspace_t), intent(inout) :: work
    real(wp), intent(inout) :: q(grid%n(1)*grid%n(2), grid%n(3))  ! [q]
    real(dp), intent(out) :: entered                              ! [q kg], or about an axis for each radian
    real(wp), intent(in), optional :: inflow(:)  ! by level; without it, entering air is like the cell inside [q]
    real(wp), intent(in), optional, contiguous :: diffusivity(:, :, :)  ! as in scalar_flux [m2 s-1]
    logical :: sparse
    integer :: stage, k

    entered = 0.0_dp
    sparse = positive .and. grid%boundary(z_axis) /= periodic_boundary
    if (present(inflow)) sparse = sparse .and. .not. any(inflow > 0.0_wp)
    call begin_step(grid, wind(:, :, :, 1), sparse, q, work, inflow)
    if (all(work%last < work%first)) return

    do stage = 1, 2
      associate (now => wind(:, :, :, min(stage, size(wind, 4))))
        do k = 0, grid%n(3)
          call find_fluxes(grid, k, now, work%stages(:, :, stage), work%first, work%last, work%fluxes)
          if (work%last(k) < work%first(k)) cycle
          call apply_fluxes(grid, stage_fraction(stage)*dt, k, work%first(k), work%last(k), &
                            grid%density(k)*grid%dz(k), grid%per_r, work%fluxes, work%stages(:, k, 1), &
                            work%stages(:, k, stage + 1))
          call fill_halo(grid, centres, k, work%stages(:, :, stage + 1))
          if (present(inflow)) call fill_inflow(grid, now, k, inflow(k), work%stages(:, :, stage + 1))
        end do
      end associate
    end do
    call last_stage(grid, wind(:, :, :, min(3, size(wind, 4))), dt, positive, work%first, work%last, work%fluxes, &
                    work%stages(:, :, 3), work%stages(:, :, 2), work%stages(:, :, 1), entered, diffusivity)

    do k = 1, grid%n(3)
      if (work%last(k) < work%first(k)) cycle
      call unpad(grid, centres, work%stages(:, k, 1), q(:, k))
      work%stages(:, k, :) = 0.0_wp
    end do
    if (any(work%last(:min(halo, grid%n(3))) > 0)) work%stages(:, :0, :) = 0.0_wp
    if (any(work%last(max(0, grid%n(3) - halo):) > 0)) work%stages(:, grid%n(3) + 1:, :) = 0.0_wp
  end subroutine advect

  !> Make q the first stage, and find each level's span: all of it or, if q is sparse, its content with a margin.
  pure subroutine begin_step(grid, wind, sparse, q, work, inflow)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis)  ! [m s-1]
    logical, intent(in) :: sparse
    real(wp), intent(in) :: q(grid%n(1)*grid%n(2), grid%n(3))  ! [q]
    type(workspace_t), intent(inout) :: work
    real(wp), intent(in), optional :: inflow(:)                ! [q]
    integer :: k, span(2), margin

    work%first = grid%points
    work%last = 0
    margin = halo*grid%shift(grid%last_axis)
    do k = 1, grid%n(3)
      if (sparse) then
        if (first_positive(q(:, k)) == 0) cycle
      end if
      call pad(grid, centres, q(:, k), work%stages(:, k, 1))
      call fill_halo(grid, centres, k, work%stages(:, :, 1))
      if (present(inflow)) call fill_inflow(grid, wind, k, inflow(k), work%stages(:, :, 1))
      span = [grid%first, grid%last]
      ! The halo counts too, since it holds what a periodic side brings in.
      if (sparse) span = [first_positive(work%stages(:, k, 1)), last_positive(work%stages(:, k, 1))]
      associate (first => work%first(max(1, k - halo):min(grid%n(3), k + halo)), &
                 last => work%last(max(1, k - halo):min(grid%n(3), k + halo)))
        first = min(first, max(grid%first, span(1)))
        last = max(last, min(grid%last, span(2)))
      end associate
      work%first(k) = min(work%first(k), max(grid%first, span(1) - margin))
      work%last(k) = max(work%last(k), min(grid%last, span(2) + margin))
    end do
  end subroutine begin_step

  !> The start of the first block of values that holds a positive one, or 0.
  pure integer function first_positive(values) result(first)
    real(wp), intent(in), contiguous :: values(:)  ! [q]
    integer, parameter :: block = 32

    do first = 1, size(values) - block, block
      if (count(values(first:first + block - 1) > 0.0_wp) > 0) return
    end do
    if (count(values(first:) > 0.0_wp) == 0) first = 0
  end function first_positive

  !> The end of the last such block. There must be one.
  pure integer function last_positive(values) result(last)
    real(wp), intent(in), contiguous :: values(:)  ! [q]
    integer, parameter :: block = 32

    do last = size(values), block + 1, -block
      if (count(values(last - block + 1:last) > 0.0_wp) > 0) return
    end do
  end function last_positive

  !> Through the sides of level k's span, and through the tops that it or the next level's span needs.
  pure subroutine find_fluxes(grid, k, wind, q, first, last, fluxes, diffusivity)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: k, first(0:), last(0:)
    real(wp), intent(in), contiguous :: wind(:, :, :), q(:, :)  ! padded [m s-1], [q]
    type(fluxes_t), intent(inout) :: fluxes
    real(wp), intent(in), optional, contiguous :: diffusivity(:, :, :)  ! [m2 s-1]
    integer :: axis

    call scalar_flux(grid, z_axis, k, minval(first(k:k + 1)), maxval(last(k:k + 1)), wind, q, &
                     fluxes%top(:, mod(k, 2)), diffusivity)
    if (last(k) < first(k)) return
    do axis = x_axis, grid%last_axis
      call scalar_flux(grid, axis, k, first(k) - grid%shift(axis), last(k), wind, q, fluxes%side(:, axis), diffusivity)
    end do
  end subroutine find_fluxes

  !> Take q through the whole step by the fluxes of now. Each flux is scaled by the factor of the cell that it leaves,
  !> so a level is finished only once the next level's factors are known.
  pure subroutine last_stage(grid, wind, dt, positive, first, last, fluxes, now, factor, q, entered, diffusivity)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in), contiguous :: wind(:, :, :)  ! [m s-1]
    real(wp), intent(in) :: dt                         ! [s]
    logical, intent(in) :: positive
    integer, intent(in) :: first(0:), last(0:)
    type(fluxes_t), intent(inout) :: fluxes
    real(wp), intent(in) :: now(grid%points, 1 - halo:grid%n(3) + halo)        ! [q]
    real(wp), intent(inout) :: factor(grid%points, 1 - halo:grid%n(3) + halo)  ! zero outside the spans [1]
    real(wp), intent(inout) :: q(grid%points, 1 - halo:grid%n(3) + halo)       ! [q]
    real(dp), intent(inout) :: entered                                         ! [q kg]
    real(wp), intent(in), optional, contiguous :: diffusivity(:, :, :)         ! [m2 s-1]
    real(wp) :: least
    integer :: k, nz

    nz = grid%n(3)
    least = merge(0.0_wp, -huge(least), positive)
    if (grid%boundary(z_axis) == periodic_boundary) then  ! the last level's factors are those under the first
      call find_fluxes(grid, nz - 1, wind, now, first, last, fluxes, diffusivity)
      call find_factors(nz, fluxes, factor)
    end if
    call find_fluxes(grid, 0, wind, now, first, last, fluxes, diffusivity)
    do k = 1, nz + 1
      if (k <= nz) call find_factors(k, fluxes, factor)
      associate (a => minval(first(k - 1:k)), b => maxval(last(k - 1:k)), below => fluxes%top(:, mod(k - 1, 2)))
        call scale_between_levels(b + 1 - a, factor(a:b, k - 1), factor(a:b, k), below(a:b))
        if (grid%boundary(z_axis) == open_boundary .and. (k == 1 .or. k > nz)) then
          entered = entered + merge(dt, -dt, k == 1)*product(grid%spacing)*sum_over_cells(grid, a, b, below)
        end if
        if (last(k - 1) > 0) then
          call finish_level(last(k - 1) + 1 - first(k - 1), dt/(grid%density(k - 1)*grid%dz(k - 1)), least, &
                            below(first(k - 1):), q(first(k - 1):, k - 1))
        end if
        if (last(k) == 0) cycle
        call begin_level(grid, first(k), last(k), courant(k), grid%per_r, factor(:, k), fluxes%side, below, q(:, k))
        entered = entered + dt*grid%density(k)*grid%dz(k)*side_inflow(grid, first(k), last(k), factor(:, k), fluxes)
      end associate
    end do

  contains

    !> What turns level k's fluxes along each axis into changes of q [s m-1], and for z [s m2 kg-1].
    pure function courant(k)
      integer, intent(in) :: k
      real(wp) :: courant(3)
      courant = dt/[grid%spacing, grid%density(k)*grid%dz(k)]
    end function courant

    pure subroutine find_factors(k, fluxes, factor)
      integer, intent(in) :: k
      type(fluxes_t), intent(inout) :: fluxes
      real(wp), intent(inout) :: factor(grid%points, 1 - halo:grid%n(3) + halo)  ! [1]

      call find_fluxes(grid, k, wind, now, first, last, fluxes, diffusivity)
      if (last(k) == 0) return
      if (positive) then
        call limit_outflow(grid, first(k), last(k), courant(k), grid%per_r, fluxes%side, &
                           fluxes%top(:, mod(k - 1, 2)), fluxes%top(:, mod(k, 2)), q(:, k), factor(:, k))
      else
        factor(:, k) = 1.0_wp
      end if
      call fill_halo(grid, centres, k, factor)
      call admit_inflow(grid, k, factor)
    end subroutine find_factors
  end subroutine last_stage

  !> Of the points from a to b that are not in the halo, each times its radius [q m].
  pure real(dp) function sum_over_cells(grid, a, b, values) result(total)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: a, b
    real(wp), intent(in) :: values(grid%points)  ! [q]
    integer :: start

    total = 0.0_dp
    do start = grid%first, grid%last, grid%n(1) + 2*halo
      associate (low => max(a, start), high => min(b, start + grid%n(1) - 1))
        total = total + sum(grid%r(low:high)*values(low:high))
      end associate
    end do
  end function sum_over_cells
end module gf_transport
