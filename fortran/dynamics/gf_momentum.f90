!> The fluxes of a component of the wind, through the faces of the boxes around its points. The mass fluxes through
!> those faces are means of the cells', so they have no divergence. The subgrid flux is down each component's gradient.
module gf_momentum
  use gf_kinds, only: wp
  use gf_transport_grids, only: grid_t, halo, rise, x_axis, y_axis, z_axis
  use gf_fluxes, only: advective_flux, open_flux
  implicit none
  private
  public :: momentum_flux

contains

  !> Of one component along an axis, on level k. The first and last u or v are right only if their sides are periodic.
  pure subroutine momentum_flux(grid, component, axis, k, wind, flow, flux, viscosity, steady_shear)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: component, axis, k
    real(wp), intent(in) :: wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis)  ! [m s-1]
    real(wp), intent(inout) :: flow(grid%points)  ! work space: the wind at the faces [m s-1]
    real(wp), intent(inout) :: flux(grid%points)  ! as in fluxes_t [m2 s-2 or kg m-1 s-2]
    ! At the cells: the horizontal, then the vertical
    real(wp), intent(in), optional :: viscosity(grid%points, 1 - halo:grid%n(3) + halo, 0:1)  ! [m2 s-1]
    real(wp), intent(in) :: steady_shear  ! a change across the face that is not mixed [m s-1]
    real(wp) :: density, distance, weight(0:1)
    integer :: a, b, s, up

    a = grid%first - grid%shift(axis)
    b = grid%last
    s = grid%shift(component)
    up = rise(component)
    density = 1.0_wp
    weight = 0.5_wp
    distance = grid%spacing(min(axis, y_axis))
    if (axis == z_axis .and. component == z_axis) then
      density = grid%density(k + 1)
      distance = grid%dz(k + 1)
      weight = 0.5_wp*grid%density_w(k:k + 1)/density
    else if (axis == z_axis) then
      density = grid%density_w(k)
      distance = grid%dz_w(k)
    else if (component == z_axis) then
      weight = 0.5_wp*grid%density(k:k + 1)*grid%dz(k:k + 1)/(grid%density_w(k)*grid%dz_w(k))
    end if

    if (.not. (grid%axisymmetric .and. component == x_axis)) then
      flow(a:b) = weight(0)*wind(a:b, k, axis) + weight(1)*wind(a + s:b + s, k + up, axis)
    else if (axis == x_axis) then
      flow(a:b) = 0.5_wp*grid%per_r(a + 1:b + 1) &
                  *(grid%r_side(a:b)*wind(a:b, k, axis) + grid%r_side(a + 1:b + 1)*wind(a + 1:b + 1, k, axis))
    else
      flow(a:b) = 0.5_wp*grid%per_r_side(a:b) &
                  *(grid%r(a:b)*wind(a:b, k, axis) + grid%r(a + 1:b + 1)*wind(a + 1:b + 1, k, axis))
    end if
    call advective_flux(grid, axis, k, a, b, .false., density, flow, wind(:, :, component), flux)
    if (axis /= component) call open_flux(grid, axis, k, a, b, density, flow, wind(:, :, component), flux)
    if (present(viscosity)) call add_stress(grid, component, axis, k, density/distance, steady_shear, &
                                            viscosity(:, :, rise(axis)), wind(:, :, component), flux)
    if (.not. (grid%axisymmetric .and. axis == x_axis)) return
    if (component == x_axis) then
      flux(a:b) = grid%r(a + 1:b + 1)*flux(a:b)
    else
      flux(a:b) = grid%r_side(a:b)*flux(a:b)
    end if
  end subroutine momentum_flux

  !> Along the component's own axis a face lies at a cell's centre. Along another it lies between four cells.
  pure subroutine add_stress(grid, component, axis, k, factor, steady_shear, viscosity, q, flux)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: component, axis, k
    real(wp), intent(in) :: factor  ! density over the distance across the face [kg m-4 or m-1]
    real(wp), intent(in) :: steady_shear  ! [m s-1]
    real(wp), intent(in), dimension(grid%points, 1 - halo:grid%n(3) + halo) :: viscosity, q  ! [m2 s-1], [m s-1]
    real(wp), intent(inout) :: flux(grid%points)  ! [m2 s-2 or kg m-1 s-2]
    integer :: m, s, up, along, rises

    s = grid%shift(axis)
    up = rise(axis)
    along = grid%shift(component)
    rises = rise(component)
    if (axis == component) then
      do m = grid%first - s, grid%last
        flux(m) = flux(m) - factor*viscosity(m + s, k + up)*(q(m + s, k + up) - q(m, k))
      end do
      return
    end if
    do m = grid%first - s, grid%last
      flux(m) = flux(m) - 0.25_wp*factor*(q(m + s, k + up) - q(m, k) - steady_shear) &
                *((viscosity(m, k) + viscosity(m + s, k + up)) &
                  + (viscosity(m + along, k + rises) + viscosity(m + along + s, k + rises + up)))
    end do
  end subroutine add_stress
end module gf_momentum
