/* nRF52840. A release build of the SDK links Nordic's USB stack and never starts it, so this runs a CDC ACM port. */
#include "xsPlatform.h"
#include "xsHost.h"
#include "wirebind_board.h"

#include "FreeRTOS.h"
#include "nrf_sdh.h"
#include "nrf_soc.h"
#include "task.h"

/* The SDK's milliseconds come from a 32-bit count at 1024 Hz, and so jump from 4,194,304,000 to 0. These do not. */
uint32_t wirebindBoardTicks(void) {
  static uint64_t ticks;
  ticks += (uint32_t)(xTaskGetTickCount() - (uint32_t)ticks);
  return (uint32_t)(ticks * 1000 / configTICK_RATE_HZ);
}

void wirebindBoardSleep(uint32_t ms) {
  vTaskDelay(pdMS_TO_TICKS(ms) + 1);
}

uint32_t wirebindBoardRandom(void) {
  uint32_t value = xTaskGetTickCount();
  if (nrf_sdh_is_enabled()) {
    sd_rand_application_vector_get((uint8_t *)&value, sizeof(value)); /* the Bluetooth stack owns the generator */
    return value;
  }
  NRF_RNG->TASKS_START = 1;
  for (int i = 0; i < 4; i++) {
    NRF_RNG->EVENTS_VALRDY = 0;
    while (!NRF_RNG->EVENTS_VALRDY) continue;
    value = value << 8 | NRF_RNG->VALUE;
  }
  NRF_RNG->TASKS_STOP = 1;
  return value;
}

int wirebindBoardUart(int *transmitPin, const char **device) {
  return 0;
}

int wirebindBoardReceivePin(void) {
  return 0;
}

void wirebindUsbExpectInput(void) {}

#if WIREBIND_USE_USB && !defined(mxDebug) && !defined(mxInstrument)

#include "app_usbd.h"
#include "app_usbd_cdc_acm.h"
#include "app_usbd_serial_num.h"
#include "nrf_drv_power.h"
#include "wirebind_upload.h"

enum { kStackWords = 256, kPriority = 5 };

static void onPortEvent(const app_usbd_class_inst_t *instance, app_usbd_cdc_acm_user_event_t event);

APP_USBD_CDC_ACM_GLOBAL_DEF(gPort, onPortEvent, 0, 1, NRF_DRV_USBD_EPIN2, NRF_DRV_USBD_EPIN1, NRF_DRV_USBD_EPOUT1,
                            APP_USBD_CDC_COMM_PROTOCOL_AT_V250);

static TaskHandle_t gTask;
static volatile bool gOpen, gSending, gReceived;
/* The controller reads this by DMA after the write has returned. */
static uint8_t gSent[256];

static void onPortEvent(const app_usbd_class_inst_t *instance, app_usbd_cdc_acm_user_event_t event) {
  static WirebindUploadWatch watch;
  const uint32_t ms = (uint32_t)((uint64_t)xTaskGetTickCount() * 1000 / configTICK_RATE_HZ);
  if (wirebindAsksForUpload(&watch, gPort.specific.p_data->ctx.line_state, ms)) nrf52_rebootToDFU();
  if (event == APP_USBD_CDC_ACM_USER_EVT_PORT_OPEN) gOpen = true;
  if (event == APP_USBD_CDC_ACM_USER_EVT_PORT_CLOSE) gOpen = gSending = false; /* closing aborts the transfer */
  if (event == APP_USBD_CDC_ACM_USER_EVT_TX_DONE) gSending = false;
  if (event == APP_USBD_CDC_ACM_USER_EVT_RX_DONE) gReceived = true;
}

static void onBusEvent(app_usbd_event_type_t event) {
  if (event == APP_USBD_EVT_POWER_DETECTED && !nrf_drv_usbd_is_enabled()) app_usbd_enable();
  if (event == APP_USBD_EVT_POWER_READY) app_usbd_start();
  if (event == APP_USBD_EVT_POWER_REMOVED) app_usbd_stop();
  if (event == APP_USBD_EVT_STOPPED) app_usbd_disable();
  if (event == APP_USBD_EVT_STOPPED || event == APP_USBD_EVT_DRV_RESET) gOpen = gSending = false;
}

static void onEventQueued(const app_usbd_internal_evt_t *const event, bool queued) {
  BaseType_t woken = pdFALSE;
  vTaskNotifyGiveFromISR(gTask, &woken);
  portYIELD_FROM_ISR(woken);
}

static void serviceUsb(void *unused) {
  for (;;) {
    while (app_usbd_event_queue_process()) continue;
    ulTaskNotifyTake(pdTRUE, portMAX_DELAY);
  }
}

const char *wirebindUsbOpen(void) {
  static const app_usbd_config_t config = {.ev_isr_handler = onEventQueued, .ev_state_proc = onBusEvent};
  static bool started;
  if (started) return NULL;
  app_usbd_serial_num_generate();
  nrf_drv_power_init(NULL);
  /* The task exists before the first event can wake it, and has a lower priority than this one. */
  started = app_usbd_init(&config) == NRF_SUCCESS &&
            app_usbd_class_append(app_usbd_cdc_acm_class_inst_get(&gPort)) == NRF_SUCCESS &&
            xTaskCreate(serviceUsb, "usb", kStackWords, NULL, kPriority, &gTask) == pdPASS &&
            app_usbd_power_events_enable() == NRF_SUCCESS;
  return started ? NULL : "the USB stack did not start";
}

uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  if (!gOpen || gSending) return 0;
  if (count > sizeof(gSent)) count = sizeof(gSent);
  c_memcpy(gSent, bytes, count);
  gSending = true;
  if (app_usbd_cdc_acm_write(&gPort, gSent, count) == NRF_SUCCESS) return count;
  gSending = false;
  return 0;
}

/*
 * One read at a time waits for a packet, and the host is held off while none does. The driver itself turns down a second
 * one, and forgets the first when the port closes. The USB task is kept out, since the driver has no lock.
 */
uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  static uint8_t packet[NRF_DRV_USBD_EPSIZE];
  uint32_t count = 0;
  vTaskSuspendAll();
  if (gReceived) count = MIN(app_usbd_cdc_acm_rx_size(&gPort), max);
  c_memcpy(bytes, packet, count);
  gReceived = app_usbd_cdc_acm_read_any(&gPort, packet, MIN(sizeof(packet), max)) == NRF_SUCCESS;
  xTaskResumeAll();
  return count;
}

#else

const char *wirebindUsbOpen(void) {
  return "USB needs a release build for a board with USE_USB; or give openLink the port option of a UART";
}

uint32_t wirebindUsbWrite(const uint8_t *bytes, uint32_t count) {
  return 0;
}

uint32_t wirebindBoardRead(const char *device, uint8_t *bytes, uint32_t max) {
  return 0;
}

#endif
