!> The wind across the sides of the cloud model.
module gf_open_sides
  use gf_kinds, only: dp, wp
  use gf_transport_grids, only: grid_t, halo, open_boundary, x_axis
  use gf_fluxes, only: boundary_faces
  implicit none
  private
  public :: find_side_wind

  real(wp), parameter :: wave_speed = 30.0_wp  ! c* of Klemp and Wilhelmson (1978), at which waves leave [m s-1]

contains

  !> The wind across the near (1) or far (2) side of an axis after a time h. At an open side it is the radiation
  !> condition of Klemp and Wilhelmson (1978). The anelastic equations allow no net inflow, so the mass that crosses
  !> each side is put back to the environment's, which also keeps the mean wind from drifting.
  pure subroutine find_side_wind(grid, axis, side, h, base, start, now, wind)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis, side
    real(wp), intent(in) :: h, base(grid%n(3))  ! [s]; the environment's wind, relative to the grid [m s-1]
    real(wp), intent(in), dimension(grid%points, 1 - halo:grid%n(3) + halo) :: start, now  ! [m s-1]
    real(wp), intent(out) :: wind(:, :)  ! by face and level [m s-1]
    real(wp) :: outward
    real(dp) :: excess
    integer :: faces(3), inward, k

    wind = 0.0_wp
    if (grid%boundary(axis) /= open_boundary .or. (grid%axisymmetric .and. axis == x_axis .and. side == 1)) return
    faces = boundary_faces(grid, axis, side)
    outward = merge(-1.0_wp, 1.0_wp, side == 1)
    inward = merge(1, -1, side == 1)*grid%shift(axis)
    excess = 0.0_dp
    associate (a => faces(1), b => faces(2), s => faces(3))
      do k = 1, grid%n(3)
        wind(:, k) = start(a:b:s, k) - (now(a:b:s, k) - now(a + inward:b + inward:s, k)) &
                     *min(h/grid%spacing(axis)*max(outward*now(a:b:s, k) + wave_speed, 0.0_wp), 1.0_wp)
        excess = excess + grid%density(k)*grid%dz(k)*sum(real(wind(:, k) - base(k), dp))
      end do
    end associate
    wind = wind - real(excess/(size(wind, 1)*sum(grid%density*grid%dz)), wp)
  end subroutine find_side_wind
end module gf_open_sides
