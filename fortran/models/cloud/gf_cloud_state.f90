!> What the cloud model is given: its environment, its options and its fields.
module gf_cloud_state
  use gf_kinds, only: dp, wp
  use gf_transport_grids, only: grid_t
  use gf_bulk_catalogue, only: vapour
  implicit none
  private
  public :: make_cloud_state

  !> The environment, by level. Its density is the grid's.
  type, public :: base_state_t
    real(wp), allocatable :: pressure(:), exner(:)  ! [Pa], [1]
    real(wp), allocatable :: theta(:), qv(:)        ! [K], [kg kg-1]
    real(wp), allocatable :: u(:), v(:)             ! over the ground; v is zero if ny = 1 [m s-1]
  end type base_state_t

  type, public :: cloud_options_t
    logical :: closure = .true.          ! whether the turbulence closure gives the mixing
    logical :: deardorff = .false.       ! it has Deardorff's own constants, and not those of WRF
    logical :: isotropic = .true.        ! it has one mixing length
    logical :: steady_wind = .false.     ! the environment's shear is not mixed, and makes no turbulence
    real(wp) :: viscosity = 0.0_wp       ! without the closure; for heat and water too [m2 s-1]
    real(wp) :: surface_drag = 0.0_wp    ! the ground's drag coefficient [1]
    real(wp) :: coriolis = 0.0_wp        ! f [s-1]
    real(wp) :: damping_depth = 0.0_wp   ! of the Rayleigh layer under the top [m]
    real(wp) :: damping_rate = 0.0_wp    ! at the top [s-1]
    real(wp) :: courant = 1.0_wp         ! in an adaptive step, the most that a cell's Courant numbers add up to [1]
    real(wp) :: longest_step = 10.0_wp   ! of the adaptive ones [s]
  end type cloud_options_t

  !> The fields may point to a caller's own arrays. Winds are relative to the grid. Columns are counted along x first.
  type, public :: cloud_state_t
    real(wp), pointer, contiguous :: u(:, :, :) => null()      ! (0:nx, ny, nz) [m s-1]
    real(wp), pointer, contiguous :: v(:, :, :) => null()      ! (nx, 0:ny, nz); of no size if ny = 1 [m s-1]
    real(wp), pointer, contiguous :: w(:, :, :) => null()      ! (nx, ny, 0:nz) [m s-1]
    real(wp), pointer, contiguous :: theta(:, :) => null()     ! (column, level) [K]
    real(wp), pointer, contiguous :: energy(:, :) => null()    ! of the turbulence [m2 s-2]
    real(wp), pointer, contiguous :: water(:, :, :) => null()  ! by the entries that the scheme carries [kg kg-1, kg-1]
    real(wp), pointer, contiguous :: phi(:, :) => null()       ! the last step's p'/density [m2 s-2]
    real(dp), pointer, contiguous :: falling(:) => null()      ! on the ground in the last step [kg m-2 s-1]
    real(dp), pointer, contiguous :: frozen(:) => null()       ! the frozen part of that [kg m-2 s-1]
    real(dp), pointer, contiguous :: fallen(:) => null()       ! since the start [kg m-2]
    real(dp), pointer, contiguous :: frame(:) => null()        ! the grid's velocity over the ground [m s-1]
    real(dp), pointer :: entered => null()                     ! water, through the sides since the start [kg]
    integer, pointer :: lent => null()  ! threads that a step leaves to other work, which may change this at any time
  end type cloud_state_t

contains

  !> Fields of its own, which hold the environment on a grid that moves at frame. entries is 0 in dry air.
  subroutine make_cloud_state(grid, base, entries, frame, air)
    type(grid_t), intent(in) :: grid
    type(base_state_t), intent(in) :: base
    integer, intent(in) :: entries
    real(wp), intent(in) :: frame(2)  ! [m s-1]
    type(cloud_state_t), intent(out) :: air
    integer :: k

    associate (nx => grid%n(1), ny => grid%n(2), nz => grid%n(3), columns => grid%n(1)*grid%n(2))
      allocate (air%u(0:nx, ny, nz), air%v(nx, 0:merge(ny, -1, ny > 1), nz), air%w(nx, ny, 0:nz), source=0.0_wp)
      allocate (air%theta(columns, nz), air%energy(columns, nz), air%phi(columns, nz), source=0.0_wp)
      allocate (air%water(columns, nz, entries), source=0.0_wp)
      allocate (air%falling(columns), air%frozen(columns), air%fallen(columns), air%entered, source=0.0_dp)
    end associate
    allocate (air%frame(2), source=real(frame, dp))
    allocate (air%lent, source=0)
    do k = 1, grid%n(3)
      air%u(:, :, k) = base%u(k) - frame(1)
      air%v(:, :, k) = base%v(k) - frame(2)
      air%theta(:, k) = base%theta(k)
      if (entries > 0) air%water(:, k, vapour) = base%qv(k)
    end do
  end subroutine make_cloud_state
end module gf_cloud_state
