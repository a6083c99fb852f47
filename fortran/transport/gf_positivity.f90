!> The last stage of the transport, on the points a to b of one level. Each flux is scaled by the factor of the cell
!> that it leaves, so that none gives more than it holds. c turns the fluxes along each axis into changes of q: it is
!> the step over dx and over dy [s m-1], and over the level's mass of air [s m2 kg-1].
module gf_positivity
  use gf_kinds, only: dp, wp
  use gf_transport_grids, only: grid_t, halo, open_boundary, x_axis, y_axis, z_axis
  use gf_fluxes, only: boundary_faces, fluxes_t
  implicit none
  private
  public :: limit_outflow, admit_inflow, scale_between_levels, begin_level, finish_level, side_inflow

contains

  elemental real(wp) function scaled(flux, factor_before, factor_after)
    real(wp), intent(in), value :: flux, factor_before, factor_after  ! [any], [1], [1]
    scaled = flux*merge(factor_before, factor_after, flux > 0.0_wp)
  end function scaled

  pure subroutine scale_between_levels(n, factor_below, factor_above, flux)
    integer, intent(in) :: n
    real(wp), intent(in) :: factor_below(n), factor_above(n)  ! [1]
    real(wp), intent(inout) :: flux(n)                        ! [q kg m-2 s-1]

    flux = scaled(flux, factor_below, factor_above)
  end subroutine scale_between_levels

  !> The factor on the outflow of each of the points a to b, with which none gives more than it holds.
  pure subroutine limit_outflow(grid, a, b, c, per_r, side, below, above, q, factor)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: a, b
    real(wp), intent(in) :: c(3), per_r(grid%points), side(grid%points, 2)  ! [see above], [m-1], [q m s-1]
    real(wp), intent(in), dimension(grid%points) :: below, above, q         ! [q kg m-2 s-1], [q]
    real(wp), intent(inout) :: factor(grid%points)                          ! [1]
    ! A cell that is emptied gives a trifle more, so that it ends at exactly zero. Rounding would otherwise decide
    ! whether a number of particles is tiny or is zero, which the microphysics takes for unknown.
    real(wp), parameter :: overdraft = 1.0_wp + 8.0_wp*epsilon(1.0_wp)  ! [1]
    real(wp) :: outflow
    integer :: m, row

    row = grid%shift(y_axis)
    do m = a, b
      outflow = c(1)*per_r(m)*(max(side(m, x_axis), 0.0_wp) - min(side(m - 1, x_axis), 0.0_wp)) &
                + c(2)*(max(side(m, y_axis), 0.0_wp) - min(side(m - row, y_axis), 0.0_wp)) &
                + c(3)*(max(above(m), 0.0_wp) - min(below(m), 0.0_wp))
      factor(m) = min(1.0_wp, overdraft*q(m)/max(outflow, tiny(outflow)))
    end do
  end subroutine limit_outflow

  !> What enters through the open boundaries of level k is not scaled.
  pure subroutine admit_inflow(grid, k, factor)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: k
    real(wp), intent(inout) :: factor(grid%points, 1 - halo:grid%n(3) + halo)  ! [1]
    integer :: axis, near(3), far(3)

    do axis = x_axis, grid%last_axis
      if (grid%boundary(axis) /= open_boundary) cycle
      near = boundary_faces(grid, axis, 1)
      far = boundary_faces(grid, axis, 2)
      factor(near(1):near(2):near(3), k) = 1.0_wp
      factor(far(1) + grid%shift(axis):far(2) + grid%shift(axis):far(3), k) = 1.0_wp
    end do
    if (grid%boundary(z_axis) /= open_boundary) return
    if (k == 1) factor(:, 0) = 1.0_wp
    if (k == grid%n(3)) factor(:, k + 1) = 1.0_wp
  end subroutine admit_inflow

  !> Apply all the scaled fluxes of the points a to b but those through their tops. below is scaled already.
  pure subroutine begin_level(grid, a, b, c, per_r, factor, side, below, q)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: a, b
    real(wp), intent(in) :: c(3), per_r(grid%points), factor(grid%points)  ! [see above], [m-1], [1]
    real(wp), intent(in) :: side(grid%points, 2), below(grid%points)       ! [q m s-1], [q kg m-2 s-1]
    real(wp), intent(inout) :: q(grid%points)                              ! [q]
    integer :: m, row

    row = grid%shift(y_axis)
    do m = a, b
      q(m) = q(m) - c(1)*per_r(m)*(scaled(side(m, x_axis), factor(m), factor(m + 1)) &
                                   - scaled(side(m - 1, x_axis), factor(m - 1), factor(m))) &
             - c(2)*(scaled(side(m, y_axis), factor(m), factor(m + row)) &
                     - scaled(side(m - row, y_axis), factor(m - row), factor(m))) + c(3)*below(m)
    end do
  end subroutine begin_level

  !> Apply the scaled flux through the tops. An emptied cell ends a trifle below zero; unlike max, this keeps a NaN.
  pure subroutine finish_level(n, c_z, least, above, q)
    integer, intent(in) :: n
    real(wp), intent(in) :: c_z, least, above(n)  ! [s m2 kg-1], [q], [q kg m-2 s-1]
    real(wp), intent(inout) :: q(n)               ! [q]
    real(wp) :: value
    integer :: m

    do m = 1, n
      value = q(m) - c_z*above(m)
      q(m) = merge(least, value, value < least)
    end do
  end subroutine finish_level

  !> The scaled fluxes into the points a to b through the open sides, times the faces' widths [q m2 s-1].
  pure real(dp) function side_inflow(grid, a, b, factor, fluxes) result(total)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: a, b
    real(wp), intent(in) :: factor(grid%points)  ! [1]
    type(fluxes_t), intent(in) :: fluxes
    integer :: faces(3), axis, side, m, s, inside

    total = 0.0_dp
    do axis = x_axis, grid%last_axis
      if (grid%boundary(axis) /= open_boundary) cycle
      s = grid%shift(axis)
      do side = 1, 2
        faces = boundary_faces(grid, axis, side)
        do m = faces(1), faces(2), faces(3)
          inside = merge(m + s, m, side == 1)
          if (inside < a .or. inside > b) cycle
          total = total + merge(1.0_dp, -1.0_dp, side == 1)*grid%spacing(x_axis + y_axis - axis) &
                  *scaled(fluxes%side(m, axis), factor(m), factor(m + s))
        end do
      end do
    end do
  end function side_inflow
end module gf_positivity
