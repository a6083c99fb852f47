!> The fluxes through the faces of a span of points on one level, and their divergence. Scalars and winds share them.
!> Horizontal fluxes are per unit of density, and vertical ones are not. A field q has the unit [q].
module gf_fluxes
  use gf_kinds, only: wp
  use gf_transport_grids, only: grid_t, halo, open_boundary, rise, row_start, x_axis, y_axis, z_axis
  implicit none
  private
  public :: make_fluxes, advective_flux, open_flux, scalar_flux, apply_fluxes, boundary_faces

  !> The share of the step that each Runge-Kutta stage spans (Wicker and Skamarock 2002).
  real(wp), parameter, public :: stage_fraction(3) = [1.0_wp/3.0_wp, 0.5_wp, 1.0_wp]  ! [1]

  !> Through the far faces of one level's points.
  type, public :: fluxes_t
    real(wp), allocatable :: side(:, :)  ! (point, axis): along x, times r, and along y [q m s-1]
    real(wp), allocatable :: top(:, :)   ! (point, 0:1): of the even and the odd level [q kg m-2 s-1]
  end type fluxes_t

contains

  pure subroutine make_fluxes(grid, fluxes)
    type(grid_t), intent(in) :: grid
    type(fluxes_t), intent(out) :: fluxes

    allocate (fluxes%side(grid%points, x_axis:y_axis), fluxes%top(grid%points, 0:1), source=0.0_wp)
  end subroutine make_fluxes

  !> The value on the face between c and d, in a row a, b, c, d, e along which the air moves: (2a - 13b + 47c + 27d -
  !> 3e)/60. It is that of Wicker and Skamarock (2002) eq. 4, the sixth-order centred flux less a dissipation.
  elemental real(wp) function fifth_order_value(a, b, c, d, e)
    real(wp), intent(in), value :: a, b, c, d, e  ! [q]
    fifth_order_value = (1.0_wp/30.0_wp)*(a - 6.5_wp*b + 23.5_wp*c + 13.5_wp*d - 1.5_wp*e)
  end function fifth_order_value

  !> The same to third order (Wicker and Skamarock 2002).
  elemental real(wp) function third_order_value(b, c, d)
    real(wp), intent(in), value :: b, c, d  ! [q]
    third_order_value = (1.0_wp/6.0_wp)*(5.0_wp*c + 2.0_wp*d - b)
  end function third_order_value

  !> Such a value, held in the monotonic region of Sweby (1984): it differs from the upwind cell's by no more than the
  !> step on either side of that cell, and not at all at an extremum.
  elemental real(wp) function limited_value(face, b, c, d)
    real(wp), intent(in), value :: face, b, c, d  ! [q]
    limited_value = c + max(min(face - c, d - c, c - b), min(max(face - c, d - c, c - b), 0.0_wp))
  end function limited_value

  !> Of the values before and after a face, the one that the wind brings.
  elemental real(wp) function upwind(wind, before, after)
    real(wp), intent(in), value :: wind, before, after  ! [m s-1], [q], [q]
    upwind = merge(before, after, wind > 0.0_wp)
  end function upwind

  !> Of a row b, c, d, e with a face between c and d: the cell that the wind leaves, and those on either side of it.
  pure subroutine look_upwind(wind, b, c, d, e, behind, donor, ahead)
    real(wp), intent(in), value :: wind, b, c, d, e  ! [m s-1], [q]
    real(wp), intent(out) :: behind, donor, ahead    ! [q]

    behind = upwind(wind, b, e)
    donor = upwind(wind, c, d)
    ahead = upwind(wind, d, c)
  end subroutine look_upwind

  !> What density times wind carries along an axis, through the faces of the points a to b on level k.
  pure subroutine advective_flux(grid, axis, k, a, b, limited, density, wind, q, flux)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis, k, a, b
    logical, intent(in) :: limited
    real(wp), intent(in) :: density, wind(grid%points)                 ! [kg m-3 or 1], [m s-1]
    real(wp), intent(in) :: q(grid%points, 1 - halo:grid%n(3) + halo)  ! [q]
    real(wp), intent(inout) :: flux(grid%points)                       ! [q kg m-2 s-1 or q m s-1]
    real(wp) :: behind, donor, ahead, face
    integer :: m, s, up

    s = grid%shift(axis)
    up = rise(axis)
    if (axis == z_axis .and. grid%third_order_z) then
      do m = a, b
        call look_upwind(wind(m), q(m, k - 1), q(m, k), q(m, k + 1), q(m, k + 2), behind, donor, ahead)
        face = third_order_value(behind, donor, ahead)
        flux(m) = density*wind(m)*merge(limited_value(face, behind, donor, ahead), face, limited)
      end do
    else if (limited) then
      do m = a, b
        call look_upwind(wind(m), q(m - s, k - up), q(m, k), q(m + s, k + up), q(m + 2*s, k + 2*up), &
                         behind, donor, ahead)
        face = fifth_order_value(upwind(wind(m), q(m - 2*s, k - 2*up), q(m + 3*s, k + 3*up)), behind, donor, ahead, &
                                 upwind(wind(m), q(m + 2*s, k + 2*up), q(m - s, k - up)))
        flux(m) = density*wind(m)*limited_value(face, behind, donor, ahead)
      end do
    else
      do m = a, b
        associate (q_1 => q(m - 2*s, k - 2*up), q_2 => q(m - s, k - up), q_3 => q(m, k), q_4 => q(m + s, k + up), &
                   q_5 => q(m + 2*s, k + 2*up), q_6 => q(m + 3*s, k + 3*up))
          flux(m) = density*wind(m)*upwind(wind(m), fifth_order_value(q_1, q_2, q_3, q_4, q_5), &
                                           fifth_order_value(q_6, q_5, q_4, q_3, q_2))
        end associate
      end do
    end if
  end subroutine advective_flux

  !> The first point, the last and the stride of the faces of a level on the near (1) or far (2) boundary of x or y.
  pure function boundary_faces(grid, axis, side) result(faces)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis, side
    integer :: faces(3)

    associate (face => merge(0, grid%n(axis), side == 1))
      if (axis == x_axis) then
        faces = [row_start(grid, 1) + face, row_start(grid, grid%n(2)) + face, max(1, grid%shift(y_axis))]
      else
        faces = [row_start(grid, face) + 1, row_start(grid, face) + grid%n(1), 1]
      end if
    end associate
  end function boundary_faces

  !> Mend an advective flux on any open boundary, through which the air carries the value on its upwind side.
  pure subroutine open_flux(grid, axis, k, a, b, density, wind, q, flux)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis, k, a, b
    real(wp), intent(in) :: density, wind(grid%points)                 ! [kg m-3 or 1], [m s-1]
    real(wp), intent(in) :: q(grid%points, 1 - halo:grid%n(3) + halo)  ! [q]
    real(wp), intent(inout) :: flux(grid%points)                       ! [q kg m-2 s-1 or q m s-1]
    integer :: faces(3), side, m

    if (grid%boundary(axis) /= open_boundary) return
    if (axis == z_axis) then
      if (k == 0 .or. k == grid%n(3)) flux(a:b) = density*wind(a:b)*upwind(wind(a:b), q(a:b, k), q(a:b, k + 1))
      return
    end if
    do side = 1, 2
      faces = boundary_faces(grid, axis, side)
      do m = faces(1), min(b, faces(2)), faces(3)
        flux(m) = wind(m)*upwind(wind(m), q(m, k), q(m + grid%shift(axis), k))
      end do
    end do
  end subroutine open_flux

  !> The whole flux of a field at the cells' centres, along an axis, through the faces of the points a to b.
  pure subroutine scalar_flux(grid, axis, k, a, b, wind, q, flux, diffusivity)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis, k, a, b
    real(wp), intent(in) :: wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis)  ! [m s-1]
    real(wp), intent(in) :: q(grid%points, 1 - halo:grid%n(3) + halo)             ! [q]
    real(wp), intent(inout) :: flux(grid%points)                                  ! as in fluxes_t [q m s-1]
    ! At the cells: the horizontal, then the vertical
    real(wp), intent(in), optional :: diffusivity(grid%points, 1 - halo:grid%n(3) + halo, 0:1)  ! [m2 s-1]
    real(wp) :: density, factor
    integer :: m, s, up

    s = grid%shift(axis)
    up = rise(axis)
    density = merge(grid%density_w(k), 1.0_wp, axis == z_axis)
    call advective_flux(grid, axis, k, a, b, grid%flux_limiter, density, wind(:, k, axis), q, flux)
    call open_flux(grid, axis, k, a, b, density, wind(:, k, axis), q, flux)
    if (present(diffusivity)) then
      factor = 0.5_wp*density/merge(grid%dz_w(k), grid%spacing(min(axis, y_axis)), axis == z_axis)
      do m = a, b
        flux(m) = flux(m) - factor*(diffusivity(m, k, up) + diffusivity(m + s, k + up, up))*(q(m + s, k + up) - q(m, k))
      end do
    end if
    if (grid%axisymmetric .and. axis == x_axis) flux(a:b) = grid%r_side(a:b)*flux(a:b)
  end subroutine scalar_flux

  !> The points a to b of level k: start, less the divergence of the fluxes for a time h.
  pure subroutine apply_fluxes(grid, h, k, a, b, air_mass, per_r, fluxes, start, q)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h                   ! [s]
    integer, intent(in) :: k, a, b
    real(wp), intent(in) :: air_mass            ! of the level [kg m-2]
    real(wp), intent(in) :: per_r(grid%points)  ! as in grid_t [m-1]
    type(fluxes_t), intent(in) :: fluxes
    real(wp), intent(in) :: start(grid%points)  ! [q]
    real(wp), intent(inout) :: q(grid%points)   ! [q]

    call subtract(h/[grid%spacing, air_mass], grid%shift(y_axis), fluxes%side(:, x_axis), fluxes%side(:, y_axis), &
                  fluxes%top(:, mod(k - 1, 2)), fluxes%top(:, mod(k, 2)), q)

  contains

    pure subroutine subtract(c, row, along_x, along_y, below, above, q)
      real(wp), intent(in) :: c(3)  ! [s m-1], and for z [s m2 kg-1]
      integer, intent(in) :: row
      real(wp), intent(in), dimension(grid%points) :: along_x, along_y, below, above  ! [as in fluxes_t]
      real(wp), intent(inout) :: q(grid%points)  ! [q]

      if (row > 0) then
        q(a:b) = start(a:b) - c(1)*(along_x(a:b) - along_x(a - 1:b - 1)) &
                 - c(2)*(along_y(a:b) - along_y(a - row:b - row)) - c(3)*(above(a:b) - below(a:b))
      else
        q(a:b) = start(a:b) - c(1)*per_r(a:b)*(along_x(a:b) - along_x(a - 1:b - 1)) - c(3)*(above(a:b) - below(a:b))
      end if
    end subroutine subtract
  end subroutine apply_fluxes
end module gf_fluxes
