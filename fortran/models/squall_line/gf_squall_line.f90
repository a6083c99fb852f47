!> The cloud model in a plane, with a fixed step: the squall line of Morrison et al. (2009).
module gf_squall_line
  use gf_kinds, only: dp, wp
  use gf_cloud_state, only: cloud_state_t
  use gf_cloud_model, only: cloud_model_t, step_cloud
  use gf_status, only: status_done
  implicit none
  private
  public :: advance_squall_line

  type, public :: line_t
    real(wp) :: dt             ! [s]
    real(wp) :: intercept_cap  ! on evaporating rain near the leading edge [m-4]; 0 for none
    real(wp) :: cap_reach      ! how near [m]
    real(wp) :: edge_flux      ! the precipitation that marks the leading edge [kg m-2 s-1]
  end type line_t

contains

  !> Take some steps.
  subroutine advance_squall_line(model, line, steps, air, rates, done, place, status)
    type(cloud_model_t), intent(inout) :: model
    type(line_t), intent(in) :: line
    integer, intent(in) :: steps
    type(cloud_state_t), intent(inout) :: air
    real(wp), intent(out), contiguous :: rates(:, :, :)  ! of the last step, unless it has no size [kg kg-1 s-1]
    integer, intent(out) :: done, place(3), status
    real(wp), allocatable :: cap(:)

    status = status_done
    place = 0
    do done = 0, steps - 1
      cap = intercept_caps(line, model%grid%spacing(1), air%falling)
      if (done == steps - 1 .and. size(rates) > 0) then
        call step_cloud(model, line%dt, air, place, status, intercept_cap=cap, rates=rates)
      else
        call step_cloud(model, line%dt, air, place, status, intercept_cap=cap)
      end if
      if (status /= status_done) exit
    end do
  end subroutine advance_squall_line

  !> By column, the cap on the intercept of evaporating rain [m-4], from the precipitation at the ground.
  pure function intercept_caps(line, dx, flux) result(cap)
    type(line_t), intent(in) :: line
    real(wp), intent(in) :: dx       ! [m]
    real(dp), intent(in) :: flux(:)  ! [kg m-2 s-1]
    real(wp), allocatable :: cap(:)
    integer :: edge, i

    edge = findloc(flux >= line%edge_flux, .true., dim=1, back=.true.)
    cap = [(merge(line%intercept_cap, 0.0_wp, edge > 0 .and. abs(i - edge)*dx <= line%cap_reach), i=1, size(flux))]
  end function intercept_caps
end module gf_squall_line
