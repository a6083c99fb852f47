!> The kinematic cloud model: heat and water carried by a steady wind (rainband thesis eqs. 3.11-3.13).
module gf_kinematic
  use omp_lib, only: omp_get_max_threads, omp_get_thread_num
  use gf_kinds, only: dp, wp
  use gf_constants, only: dry_lapse_rate
  use gf_transport_grids, only: grid_t
  use gf_transport, only: advect, make_workspace, workspace_t
  use gf_bulk_schemes, only: scheme_t
  use gf_bulk_fields, only: step_fields
  implicit none
  private
  public :: advance_kinematic

contains

  !> Take some steps. The last dimension of water runs over the entries that the scheme carries.
  subroutine advance_kinematic(scheme, grid, wind, pressure, t_inflow, water_inflow, dt, steps, t, water, entered, &
                               fallen, rates)
    type(scheme_t), intent(in) :: scheme
    type(grid_t), intent(in) :: grid
    real(wp), intent(in), contiguous :: wind(:, :, :, :)  ! of make_steady_wind [m s-1]
    real(wp), intent(in) :: pressure(:)         ! by level [Pa]
    real(wp), intent(in) :: t_inflow(:)         ! of the air that enters, by level [K]
    real(wp), intent(in) :: water_inflow(:, :)  ! (level, entry) [kg kg-1 or kg-1]
    real(wp), intent(in) :: dt                  ! [s]
    integer, intent(in) :: steps
    real(wp), intent(inout), contiguous :: t(:, :)         ! (column, level) [K]
    real(wp), intent(inout), contiguous :: water(:, :, :)  ! (column, level, entry) [kg kg-1 or kg-1]
    real(wp), intent(inout) :: entered(:)                  ! gains each entry's net inflow [kg or 1]
    real(wp), intent(inout) :: fallen(:)                   ! gains the precipitation, by column [kg m-2]
    real(wp), intent(out), contiguous :: rates(:, :, :)    ! of the last step, unless it has no size [kg kg-1 s-1]
    type(workspace_t), allocatable :: work(:)  ! by thread
    real(wp), allocatable :: fell(:)
    real(wp), dimension(1, size(pressure)) :: p, density
    integer :: step, field

    allocate (work(omp_get_max_threads()))
    allocate (fell, mold=fallen)
    p(1, :) = pressure
    density(1, :) = grid%density
    do step = 1, steps
      !$omp parallel do schedule(dynamic)
      do field = 0, size(water, 3)
        call carry(field, work(omp_get_thread_num() + 1))
      end do
      !$omp end parallel do
      if (step == steps .and. size(rates) > 0) then
        call step_fields(scheme, dt, grid%dz, p, density, t, water, fell, rates=rates)
      else
        call step_fields(scheme, dt, grid%dz, p, density, t, water, fell)
      end if
      fallen = fallen + fell
    end do

  contains

    !> An entry of the water, or for 0 the heat. Eq. 3.13 says that the wind carries T plus the dry lapse to its height.
    subroutine carry(field, own)
      integer, intent(in) :: field
      type(workspace_t), intent(inout) :: own
      real(dp) :: inflow
      integer :: k

      if (.not. allocated(own%stages)) call make_workspace(grid, own)
      if (field > 0) then
        call advect(grid, wind, dt, .true., own, water(:, :, field), inflow, water_inflow(:, field))
        entered(field) = entered(field) + real(inflow, wp)
        return
      end if
      do k = 1, grid%n(3)
        t(:, k) = t(:, k) + dry_lapse_rate*grid%z(k)
      end do
      call advect(grid, wind, dt, .false., own, t, inflow, t_inflow + dry_lapse_rate*grid%z)
      do k = 1, grid%n(3)
        t(:, k) = t(:, k) - dry_lapse_rate*grid%z(k)
      end do
    end subroutine carry
  end subroutine advance_kinematic
end module gf_kinematic
